"""Build small PDFs."""

import io
from dataclasses import dataclass, field

import pikepdf


@dataclass
class Stream:
    """A stream whose `data` is already encoded as its `entries` say."""

    data: bytes
    entries: dict = field(default_factory=dict)


def stream(data, **entries):
    return Stream(data.encode("latin-1") if isinstance(data, str) else data, entries)


def form(content, **entries):
    return stream(content, **{"Subtype": "/Form", "BBox": [0, 0, 1000, 1000], **entries})


def standard_font(name="Helvetica", **entries):
    return {"Type": "/Font", "Subtype": "/Type1", "BaseFont": f"/{name}", **entries}


def to_object(pdf, value, made):
    """Keys need no slash, and a text that starts with one is a name. One Python object is one PDF object."""
    if isinstance(value, Stream | dict):
        if id(value) not in made:
            is_stream = isinstance(value, Stream)
            target = pdf.make_stream(value.data) if is_stream else pdf.make_indirect(pikepdf.Dictionary())
            made[id(value)] = (target, value)
            for key, item in (value.entries if is_stream else value).items():
                target[f"/{key}"] = to_object(pdf, item, made)
        return made[id(value)][0]
    if isinstance(value, list | tuple):
        return pikepdf.Array([to_object(pdf, item, made) for item in value])
    if isinstance(value, str) and value.startswith("/"):
        return pikepdf.Name(value)
    return pikepdf.String(value) if isinstance(value, str | bytes) else value


def page(content="", size=(200, 200), resources=None, **entries):
    """A page on which /F1 is Helvetica, unless `resources` has fonts of its own."""
    resources = {"Font": {"F1": standard_font()}, **(resources or {})}
    contents = stream(content) if isinstance(content, str | bytes) else content
    return {
        "Type": "/Page",
        "MediaBox": [0, 0, *size],
        "Contents": contents,
        "Resources": resources,
        **entries,
    }


def document(*pages, catalog=None, **save):
    """The bytes of a PDF. `save` goes to pikepdf's `Pdf.save`."""
    pdf, made, output = pikepdf.new(), {}, io.BytesIO()
    for entries in pages:
        pdf.pages.append(pikepdf.Page(to_object(pdf, entries, made)))
    for key, value in (catalog or {}).items():
        pdf.Root[f"/{key}"] = to_object(pdf, value, made)
    if "encryption" not in save:
        save.setdefault("stream_decode_level", pikepdf.StreamDecodeLevel.none)
        save.setdefault("compress_streams", False)
    pdf.save(output, **save)
    return output.getvalue()


def one_page(content="", size=(200, 200), resources=None, **entries):
    return document(page(content, size, resources, **entries))

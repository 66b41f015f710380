"""A small file that would cost too much is refused by the name of a limit, and its modest relatives print."""

import io
import zlib

import pikepdf
import pytest

from spooler.errors import LimitError
from spooler.model.settings import Limits, Settings
from spooler.pdf import objects
from tests.support.gallery import converted
from tests.support.pdfs import document, form, one_page, page, stream

ROUTES = pytest.mark.parametrize("profile", [{}, {"format": "pwg"}], ids=["PostScript", "raster"])
COARSE = {"printer-resolution": "72dpi"}


def nested_forms(levels, names="XXXXXXXXXX"):
    """Each level calls the next once for each letter. Different letters are different forms."""
    leaf = form("/G gs 0 0 9 9 re f", Resources={"ExtGState": {"G": {"ca": 0.5}}})
    inner, calls = dict.fromkeys(names, leaf), " ".join(f"/{name} Do" for name in names)
    for _ in range(levels):
        inner = {name: form(calls, Resources={"XObject": inner}) for name in set(names)}
    return one_page("/X Do", resources={"XObject": inner})


def nested_fonts(levels, before=()):
    content, resources = "0 0 500 500 re f", {}
    for _ in range(levels + 1):
        font = {
            "Subtype": "/Type3",
            "FontMatrix": [0.001, 0, 0, 0.001, 0, 0],
            "FontBBox": [0, 0, 1000, 1000],
            "Encoding": {"Differences": [97, "/a"]},
            "CharProcs": {"a": stream(f"0 0 d0 {content}")},
            "Resources": resources,
        }
        content, resources = "BT /T 99 Tf (aaaaaaaaaa) Tj ET", {"Font": {"T": font}}
    return document(*before, page(content, resources=resources))


def spaces(parts):
    packed = zlib.compress(b" " * (40_000_000 // parts))
    return one_page([stream(packed, Filter="/FlateDecode")] * parts)


def hollow():
    described = {"Width": 18_000, "Height": 18_000, "BitsPerComponent": 8, "ColorSpace": "/DeviceRGB"}
    image = stream(zlib.compress(b"abc"), Subtype="/Image", Filter="/FlateDecode", **described)
    return one_page("99 0 0 99 0 0 cm /I Do", resources={"XObject": {"I": image}})


HEAVY = {
    "forms": ("repeated_calls", lambda: nested_forms(6)),
    "two forms on each level": ("repeated_calls", lambda: nested_forms(20, "XY")),
    "fonts": ("repeated_calls", lambda: nested_fonts(5)),
    "fonts in a long document": ("repeated_calls", lambda: nested_fonts(5, [page(" " * 200_000)])),
    "spaces": ("stream_expansion", lambda: spaces(1)),
    "spaces in parts": ("stream_expansion", lambda: spaces(40)),
    "hollow image": ("image_expansion", hollow),
}


@ROUTES
@pytest.mark.parametrize("name", HEAVY)
def test_is_refused_by_name(name, profile):
    limit, pdf = HEAVY[name]
    with pytest.raises(LimitError, match=f"limit {limit} "):
        converted(pdf(), options=COARSE, **profile)


@ROUTES
def test_a_little_nesting_prints(profile):
    for pdf in (nested_forms(2), nested_fonts(2)):
        assert converted(pdf, options=COARSE, **profile)[1].impressions == 1


@ROUTES
def test_operators_counts_operators_and_not_bytes(profile):
    inner = form("0 0 m 9 9 l 9 0 l h f" + " " * 9_000)
    pdf = one_page("q /X Do /X Do Q", resources={"XObject": {"X": inner}})
    converted(pdf, settings=Settings(Limits(operators=14)), options=COARSE, **profile)
    with pytest.raises(LimitError, match="limit operators "):
        converted(pdf, settings=Settings(Limits(operators=13)), options=COARSE, **profile)


@ROUTES
def test_a_pages_resources_are_not_spelled_out_for_each_form_that_borrows_them(profile, monkeypatch):
    def times_spelled(count):
        forms = {f"X{at}": form(f"0 0 {at} 9 re f") for at in range(count)}
        made = one_page(" ".join(f"/{name} Do" for name in forms), resources={"XObject": forms})
        with pikepdf.open(io.BytesIO(made)) as pdf:
            pdf.pages[0].Resources = {"/XObject": dict(pdf.pages[0].Resources.XObject.items())}
            pdf.save(direct := io.BytesIO())
        keys.clear()
        converted(direct.getvalue(), options=COARSE, **profile)
        return sum(b"/XObject" in key for key in keys if isinstance(key, bytes))

    keys, identity = [], objects.identity
    monkeypatch.setattr(objects, "identity", lambda value: keys.append(identity(value)) or keys[-1])
    assert 0 < times_spelled(2) == times_spelled(20)

"""Fill the HTML templates. Every value is escaped."""

import re
import shlex
from collections.abc import Iterable
from datetime import datetime
from itertools import groupby
from typing import Any

import jinja2
from aiohttp import web
from markupsafe import Markup, escape

from spooler.web.parameters import client_of, service_of


def size(count: float) -> str:
    for unit in ("bytes", "kB", "MB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.1f} GB"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def ranges(numbers: Iterable[int]) -> str:
    """Write numbers as ranges, so that 1, 2, 3 and 7 become two runs."""
    runs = ([n for _, n in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]))
    return ", ".join(f"{run[0]}–{run[-1]}" if run[1:] else str(run[0]) for run in runs)


def when(moment: str) -> Markup:
    """Mark up a time, which the page's script then shows in the reader's own time zone."""
    local = datetime.fromisoformat(moment).astimezone()
    return Markup('<time datetime="{}">{}</time>').format(moment, f"{local:%Y-%m-%d %H:%M}")


def sentence(text: str) -> Markup:
    """Give a terminal's message a capital and a full stop. An option's name at its start keeps its case."""
    if re.match(r"(the|a|an|no|there|this|it|its|job|cannot|files|only|too|cancelled) ", text):
        text = text[0].upper() + text[1:]
    text += "" if text.endswith((".", "?", "!")) else "."
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


_templates = jinja2.Environment(
    loader=jinja2.PackageLoader("spooler.web"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_templates.filters |= {helper.__name__: helper for helper in (size, counted, ranges, when, sentence)}
_templates.filters["shell_word"] = shlex.quote


def page(request: web.Request, template: str, status: int = 200, **values: Any) -> web.Response:
    values |= {"url": request.rel_url, "client": client_of(request), "config": service_of(request).config}
    html = _templates.get_template(template).render(values)
    return web.Response(
        body=html.encode(errors="replace"), status=status, content_type="text/html", charset="utf-8"
    )

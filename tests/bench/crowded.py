"""Documents with very many objects: plots, a plan, a sliced picture and a long form."""

import random
import zlib

from tests.support import pdfs

LETTER = (612, 792)
DOT = "3 0 m 3 1.7 1.7 3 0 3 c -1.7 3 -3 1.7 -3 0 c -3 -1.7 -1.7 -3 0 -3 c 1.7 -3 3 -1.7 3 0 c"
FAINT = {"ExtGState": {"Faint": {"ca": 0.4, "CA": 0.4}}}


def _page(lines, resources, **entries):
    content = pdfs.stream(zlib.compress("\n".join(lines).encode()), Filter="/FlateDecode")
    return pdfs.page(content, LETTER, resources, **entries)


def _plot(chance, count, marker, resources):
    places = (f"{chance.gauss(300, 70):.2f} {chance.gauss(400, 90):.2f}" for _ in range(count))
    lines = ["/Faint gs .8 .3 .1 rg", *(f"q 1 0 0 1 {place} cm {marker} Q" for place in places)]
    return [_page(lines, FAINT | resources)]


def plot_of_forms(chance):
    return _plot(chance, 20_000, "/Dot Do", {"XObject": {"Dot": pdfs.form(f"{DOT} B", BBox=[-5, -5, 5, 5])}})


def plot_of_paths(chance):
    return _plot(chance, 30_000, f"{DOT} f", {})


def plan_with_stamp(chance):
    def wall():
        x, y = chance.uniform(30, 570), chance.uniform(30, 750)
        path = f"{x:.2f} {y:.2f} m {x + chance.uniform(-9, 9):.2f} {y:.2f} l {x:.2f} {y + 6:.2f} l"
        return f"{chance.random():.2f} G {chance.uniform(0.2, 1):.2f} w {path} S"

    stamp = "/Faint gs 0 0 1 rg BT /F1 80 Tf .8 .6 -.6 .8 170 250 Tm (PROOF) Tj ET"
    return [_page([*(wall() for _ in range(60_000)), stamp], FAINT)]


def tiles(chance):
    described = {"Width": 16, "Height": 16, "BitsPerComponent": 8, "ColorSpace": "/DeviceRGB"}
    images = {
        f"T{at}": pdfs.stream(
            zlib.compress(chance.randbytes(768)), Subtype="/Image", Filter="/FlateDecode", **described
        )
        for at in range(8_000)
    }
    calls = [f"q 7 0 0 7 {26 + at % 80 * 7} {46 + at // 80 * 7} cm /T{at} Do Q" for at in range(len(images))]
    return [_page(calls, {"XObject": images})]


def fields(chance):
    def field(at):
        x, y = 30 + at % 4 * 140, 30 + at // 4 * 29
        entries = {"Subtype": "/Widget", "FT": "/Tx", "F": 4, "DA": b"/Helv 10 Tf 0 g", "MK": {"BC": [0]}}
        return entries | {"Rect": [x, y, x + 130, y + 20], "T": f"{chance.random()}", "V": f"Entry {at}"}

    return [_page([], {}, Annots=list(map(field, range(100)))) for _ in range(10)]


def documents(folder):
    """Write one document of each kind, and list them."""
    paths = []
    for kind in (plot_of_forms, plot_of_paths, plan_with_stamp, tiles, fields):
        pages = kind(random.Random(0))
        widgets = [widget for page in pages for widget in page.get("Annots", ())]
        form = {"Fields": widgets, "NeedAppearances": True, "DR": {"Font": {"Helv": pdfs.standard_font()}}}
        paths.append(folder / f"{kind.__name__.replace('_', '-')}.pdf")
        paths[-1].write_bytes(pdfs.document(*pages, catalog={"AcroForm": form} if widgets else None))
    return paths

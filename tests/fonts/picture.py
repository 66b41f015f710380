"""Make the picture in docs/fonts.md: `python -m tests.fonts.picture`."""

import io
from pathlib import Path

from fontTools.ttLib import TTFont

from tests.support import fonts, ghostscript, pdfs

TEXT = "Quarterly figures for the Hamburg warehouse, 1 to 31 July"
SAMPLES = [
    ("C059-Roman.otf", 34, {}),
    ("P052-BoldItalic.otf", 98, {"FontWeight": 700, "ItalicAngle": -10}),
    ("URWGothic-Book.otf", 32, {}),
    ("NimbusSansNarrow-Bold.otf", 32, {"StemV": 125}),
    ("Z003-MediumItalic.otf", 40, {"ItalicAngle": -14}),
]


def main():
    resources, content = {"Label": pdfs.standard_font()}, []
    for row, (file, flags, stated) in enumerate(SAMPLES):
        face = TTFont(io.BytesIO(program := fonts.installed(file)))
        names = face.getBestCmap()
        widths = [face["hmtx"][names.get(code, "space")][0] for code in range(256)]
        heights = {"CapHeight": face["OS/2"].sCapHeight, "XHeight": face["OS/2"].sxHeight}
        shared = {
            "flags": flags,
            "descriptor": stated | heights,
            "Widths": widths,
            "Encoding": "/WinAnsiEncoding",
        }
        for place, (label, embedded) in enumerate((("embedded", program), ("from the descriptor", None))):
            resources[key := f"F{row}{place}"] = fonts.simple(embedded, name="Unknown", **shared)
            y = 232 - 50 * row - 18 * place
            content.append(
                f"BT 0.4 g /Label 8 Tf 8 {y} Td ({label}) Tj 0 g /{key} 14 Tf 80 0 Td ({TEXT}) Tj ET"
            )
    job, _ = fonts.converted([pdfs.page("\n".join(content), (490, 252), {"Font": resources})])
    (page,) = ghostscript.printed(job, level=2, dpi=576)
    page.convert("L").reduce(4).save(Path(__file__).parents[2] / "docs" / "fonts.png", optimize=True)


if __name__ == "__main__":
    main()

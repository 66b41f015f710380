"""The default workloads: R's manuals, documents made from them, and crowded pages."""

import subprocess
import zlib
from pathlib import Path

import numpy as np
import pikepdf

from tests.bench import crowded
from tests.bench.mail_merge import mail_merge
from tests.support import pdfs

MANUALS = Path("/usr/share/R/doc/manual")


def _pages(name, first, last, target):
    """As a desktop program would save them, with new font subsets."""
    subprocess.run(
        ["pdftocairo", "-pdf", "-f", str(first), "-l", str(last), MANUALS / name, target], check=True
    )
    return target


def _with_logo(source, target):
    y, x = np.mgrid[:300, :300]
    size = {"Subtype": "/Image", "Width": 300, "Height": 300, "BitsPerComponent": 8, "Filter": "/FlateDecode"}
    glow = (255 - 1.7 * np.hypot(x - 150, y - 150)).clip(0, 255)
    mask = pdfs.stream(zlib.compress(glow.astype(np.uint8).tobytes()), ColorSpace="/DeviceGray", **size)
    colors = zlib.compress((np.dstack([x, y, x + y]) // 3).astype(np.uint8).tobytes())
    logo = pdfs.stream(colors, ColorSpace="/DeviceRGB", SMask=mask, **size)
    with pikepdf.open(source) as pdf:
        image = pdfs.to_object(pdf, logo, {})
        for page in pdf.pages:
            page.add_resource(image, pikepdf.Name.XObject, pikepdf.Name.Logo)
            page.contents_add(b"q\n", prepend=True)
            page.contents_add(b"Q q 72 0 0 72 450 650 cm /Logo Do Q")
        pdf.save(target)
    return target


def _scanned(source, device, compression, target):
    command = [
        "gs",
        "-q",
        f"-sDEVICE={device}",
        f"-sCompression={compression}",
        "-r300",
        "-o",
        target,
        source,
    ]
    subprocess.run(command, check=True)
    return target


def workloads(scratch):
    report = _pages("R-admin.pdf", 10, 17, scratch / "report.pdf")
    return {
        "books": [MANUALS / "R-intro.pdf", MANUALS / "fullrefman.pdf"],
        "office": [_pages("R-data.pdf", 8, 8, scratch / "letter.pdf"), report],
        "mixed": [_with_logo(report, scratch / "logo.pdf")],
        "scans": [_scanned(report, "pdfimage8", "JPEG", scratch / "scan.pdf")],
        "crowded": [*crowded.documents(scratch), mail_merge(scratch / "mail-merge.pdf", 400)],
    }

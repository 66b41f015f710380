"""A dropped PDF, through the daemon and CUPS's sample drivers, to the printer's own language."""

import re

import numpy as np
import pytest
from PIL import Image

from tests.raster import barcodes
from tests.support import ghostscript, pdfs, ppds
from tests.support.cupsd import Cupsd, Listener
from tests.support.daemon import Daemon

CODE = barcodes.number(7)
BARS = "".join(f"{40 + start} 100 {width} 50 re f " for start, width in barcodes.bars(CODE))
QUEUES = {
    "laserjet": ("A4", {"copies": 2}),
    "zebra": ("w288h432", {}),
}


@pytest.fixture(scope="module")
def printing(tmp_path_factory):
    """Drops a document for a driver, and gives what reached its printer."""
    folder = tmp_path_factory.mktemp("drivers")
    queues = {
        name: {"printer": f"cups:{name}", "drop_folder": name, "options": options}
        for name, (_, options) in QUEUES.items()
    }
    with Cupsd() as cupsd, Listener() as listener:
        for name, (paper, _) in QUEUES.items():
            ppd = ppds.sample_driver(folder / "ppd", name).read_bytes()
            cupsd.add_printer(name, listener.uri, "-o", f"PageSize={paper}", ppd=ppd)
        with Daemon(folder, cupsd, queues=queues) as daemon:

            def drop(name, document):
                listener.jobs.clear()
                (folder / name / "job.pdf").write_bytes(document)
                daemon.until(lambda: listener.jobs)
                assert not re.search(r"Started filter \S+to(raster|pdf|ps) ", cupsd.log())
                return listener.jobs[0]

            yield drop


def unpacked(data):
    """PCL's compression method 2."""
    line, at = b"", 0
    while at < len(data):
        count = data[at]
        line += data[at + 1 : at + 2 + count] if count < 128 else data[at + 1 : at + 2] * (257 - count)
        at += 2 + count if count < 128 else 2
    return line


def pcl_pages(job):
    pages, lines, at, packed = [], [], 0, False
    while command := re.compile(rb"\x1b\*b(\d+)([MWY])|\x1b\*r(\d+)S|\x1b\*r0B").search(job, at):
        at, count = command.end(), int(command[1] or 0)
        if command[3]:
            length = (int(command[3]) + 7) // 8
        elif command[2] == b"M":
            packed = count == 2
        elif command[2] == b"Y":
            lines += [b""] * count
        elif command[2] == b"W":
            lines.append(unpacked(job[at : at + count]) if packed else job[at : at + count])
            at += count
        else:
            pages.append(picture_of([line.ljust(length, b"\0") for line in lines]))
            lines = []
    return pages


def zpl_label(job):
    length, code = re.search(rb"~DGR:CUPS.GRF,\d+,(\d+),\s*([^^]*)", job).groups()
    digits, lines, line, times = 2 * int(length), [], "", 0
    for letter in "".join(code.decode().split()):
        if letter == ":":
            line = lines[-1]
        elif letter in ",!":
            line = line.ljust(digits, "0" if letter == "," else "F")
        elif letter in "0123456789ABCDEF":
            line, times = line + letter * (times or 1), 0
        else:
            times += ord(letter) - ord("F") if letter.isupper() else 20 * (ord(letter) - ord("f"))
        if len(line) >= digits:
            lines.append(line)
            line = ""
    return picture_of([bytes.fromhex(line) for line in lines])


def picture_of(lines):
    bits = np.unpackbits(np.array([list(line) for line in lines], np.uint8), axis=1)
    return Image.fromarray(255 - 255 * bits)


def test_the_laserjet_driver_prints_each_copy_once(printing):
    job = printing(
        "laserjet", pdfs.document(pdfs.page(BARS, (595, 842)), pdfs.page("72 72 72 72 re f", (595, 842)))
    )
    pages = pcl_pages(job)
    assert [barcodes.scanned(page) for page in pages] == [{CODE}, set()] * 2
    assert set(re.findall(rb"\x1b&l(\d+)X", job)) == {b"1"}
    # The driver prints at 300 dpi, from 18 points in and 36 points down.
    assert np.allclose(ghostscript.ink_box(pages[1]), (225, 2758, 525, 3058), atol=1)


def test_the_zebra_driver_prints_a_label_that_scans(printing):
    label = zpl_label(printing("zebra", pdfs.one_page(BARS, (288, 432))))
    assert label.size == (816, 1218)
    assert barcodes.scanned(label) == {CODE}
    assert np.allclose(ghostscript.ink_box(label), np.array((40, 282, 135, 332)) * 203 / 72, atol=1)

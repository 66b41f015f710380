"""Print to recorded IPP printers, and compare what they get with CUPS's reading of the same answers.

    python -m tests.sweep_printers FOLDER

FOLDER holds a folder for each printer, with the body of its answer in Get-Printer-Attributes.ipp. Each gets
a colour job for both two-sided bindings through the daemon. What arrives is compared with the PPD that
`lpadmin -m everywhere` makes. A difference with no written reason fails the sweep.

CUPS follows addresses that a printer names, so the sweep moves into a network namespace of its own.
"""

import argparse
import asyncio
import os
import re
import socket
import subprocess
import sys
import tempfile
from collections import Counter
from contextlib import AsyncExitStack
from pathlib import Path

import numpy as np
from aiohttp import web

from spooler.ipp import codec
from spooler.ipp.codes import GroupTag, JobState, Operation
from spooler.model.media import distance, size_named
from tests.support import ghostscript, pdfs, rasters
from tests.support.cupsd import Cupsd
from tests.support.daemon import Daemon
from tests.support.ipp_printer import IppPrinter
from tests.support.network import Ipp
from tests.support.waiting import until

ANSWER = "Get-Printer-Attributes.ipp"
PS, PDF, PWG, URF = "application/postscript", "application/pdf", "image/pwg-raster", "image/urf"
BINDINGS = ("two-sided-long-edge", "two-sided-short-edge")
# The page is no paper's size, so it goes on the default. A red square marks its top left corner.
PAGE = pdfs.page("1 0 0 rg 50 500 100 100 re f", (450, 650))
# Where the back's square lies for each binding, to the name in *cupsBackSide.
BACK_SIDES = {
    ("top left", "top left"): "Normal",
    ("bottom left", "top right"): "Flipped",
    ("bottom right", "top left"): "Rotated",
    ("top left", "bottom right"): "ManualTumble",
}
# A matter, our value and CUPS's, to the reason why they may differ.
REASONS = {
    ("format", PS, PDF): "CUPS passes PDF on. We convert it, and PostScript keeps text and paths as vectors.",
    ("format", PS, URF): "The printer lists both. CUPS passes over PostScript, and we keep vectors.",
    ("format", PWG, URF): "The printer lists and describes both. We take the published standard.",
    **{
        ("back side", "PostScript", back): "*cupsBackSide is for raster. An interpreter turns backs itself."
        for back in BACK_SIDES.values()
    },
}


class RecordedPrinter(IppPrinter):
    """It describes itself with the recorded bytes, and completes every job."""

    def __init__(self, folder):
        super().__init__()
        self.name, self.recording = folder.name, (folder / ANSWER).read_bytes()
        self.said = codec.decode(self.recording)[0].group(GroupTag.PRINTER).plain()

    async def _handle(self, request):
        body = await request.content.read()
        message, start = codec.decode(body)
        if message.code == Operation.GET_PRINTER_ATTRIBUTES:
            answer = self.recording[:4] + body[4:8] + self.recording[8:]
        else:
            answer = self._encoded_answer(message, body[start:])
        return web.Response(body=answer, content_type="application/ipp")


def by_cups(cups, printer):
    cups.add_printer(printer.name, printer.uri, "-m", "everywhere")
    path = cups.root / f"etc/ppd/{printer.name}.ppd"
    until(lambda: path.exists() and b"*DefaultPageSize" in path.read_bytes(), explain=cups.log)
    ppd = path.read_text(errors="replace")
    formats = re.findall(r'^\*cupsFilter2: "\S+ (\S+)', ppd, re.MULTILINE)
    paper = re.escape(re.search(r"\*DefaultPageSize: (\S+)", ppd)[1])
    size = re.search(rf'\*PaperDimension {paper}(?:/[^:]*)?: "(\S+) (\S+)"', ppd).groups()
    back = re.search(r"\*cupsBackSide: (\w+)", ppd)
    return {
        "format": next(format for format in (PDF, URF, PWG) if format in formats),
        "colour": bool(re.search(r"^\*ColorModel \w*(RGB|CMYK)", ppd, re.MULTILINE)),
        "back side": "one-sided" if "*Duplex DuplexNoTumble" not in ppd else back[1] if back else "Normal",
        "paper": tuple(map(float, size)),
    }


def sides_of(job):
    """A small picture of each side, the paper's size in points, and whether the data asks for two sides."""
    if job.format == PS:
        pictures, said = ghostscript.run(job.data, dpi=72)
        assert "Error" not in said, said
        return (
            [np.asarray(each.convert("RGB")) for each in pictures],
            pictures[0].size,
            b"/Duplex true" in job.data,
        )
    pages = rasters.read(job.data)
    header = pages[0].header
    width, height, dots = header["cupsWidth"], header["cupsHeight"], header["HWResolution"][0]
    pictures = [page.lines.reshape(height, width, -1)[::16, ::16] for page in pages]
    return pictures, (width * 72 / dots, height * 72 / dots), bool(header["Duplex"])


def corner(picture):
    rows, columns = np.nonzero(picture.min(axis=2) < 200)
    high, wide = picture.shape[:2]
    return (
        f"{'top' if rows.mean() < high / 2 else 'bottom'} {'left' if columns.mean() < wide / 2 else 'right'}"
    )


def by_spooler(daemon, printer):
    client, backs = Ipp(daemon.port, printer.name), []
    for binding in BINDINGS:
        number = client.print(pdfs.document(PAGE, PAGE), {"sides": binding, "print_color_mode": "color"})
        ended = client.ended(number)
        assert ended.value("job-state") == JobState.COMPLETED, ended
        job = printer.jobs.pop()
        (front, back), size, duplex = sides_of(job)
        assert corner(front) == "top left"
        assert job.template.get("sides") == ([binding] if duplex else None)
        assert job.format in printer.said["document-format-supported"]
        [media] = job.template["media"]
        assert media in printer.said["media-supported"]
        assert distance(size_named(media), size) <= 1, (media, size)
        backs.append(corner(back))
        if not duplex:
            assert backs == ["top left"]
            break
    assert job.format != PS or set(backs) == {"top left"}
    return {
        "format": job.format,
        "colour": bool(np.ptp(front, axis=2).max() > 100),
        "back side": "one-sided" if not duplex else "PostScript" if job.format == PS else BACK_SIDES[*backs],
        "paper": tuple(round(side, 1) for side in size_named(media)),
    }


def compare(printers, folder):
    """Gives the number of differences that have no reason."""
    counts, unexplained = Counter(), 0
    queues = {printer.name: {"printer": printer.uri} for printer in printers}
    with Cupsd() as cups, Daemon(folder, queues=queues, workers=1) as daemon:
        for printer in printers:
            ours, theirs = by_spooler(daemon, printer), by_cups(cups, printer)
            print(f"{printer.name:34}", *ours.values())
            for matter, value in ours.items():
                other = theirs[matter]
                if value == other or (matter == "paper" and distance(value, other) < 1):
                    counts[f"{matter} agrees"] += 1
                    continue
                reason = REASONS.get((matter, value, other))
                unexplained += reason is None
                counts[f"{matter}: {value} where CUPS has {other}. {reason or 'NO REASON'}"] += 1
                print(f"    {matter}: CUPS has {other}", "" if reason else "NO REASON")
    print(*(f"{count:3} {line}" for line, count in sorted(counts.items())), sep="\n")
    print(f"{len(printers)} printers, {unexplained} differences with no reason")
    return unexplained


async def sweep(folders):
    async with AsyncExitStack() as stack:
        printers = [await stack.enter_async_context(RecordedPrinter(folder)) for folder in folders]
        return await asyncio.to_thread(compare, printers, stack.enter_context(tempfile.TemporaryDirectory()))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--inside", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    folders = sorted(path.parent for path in arguments.folder.glob(f"*/{ANSWER}"))
    if not folders:
        parser.error(f"no folder in {arguments.folder} has a {ANSWER}")
    if not arguments.inside:
        user = ["--map-current-user", "--keep-caps"] if os.getuid() else []
        command = [sys.executable, "-m", "tests.sweep_printers", "--inside", str(arguments.folder)]
        os.execvp("unshare", ["unshare", "--net", *user, *command])
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        sys.exit("the network namespace has more than loopback")
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    sys.exit(bool(asyncio.run(sweep(folders))))


if __name__ == "__main__":
    main()

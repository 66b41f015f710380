"""Job options, from the line that a user types to the job that obeys it."""

from functools import cache

from spooler.errors import SpoolerError
from spooler.model.profile import Profile
from spooler.ticket.options import merge_options, parse_options, split_arguments, split_options
from spooler.ticket.options.job_options import READERS
from spooler.ticket.options.names import KNOWN_NAMES
from spooler.ticket.settling import ticket_for
from spooler.ticket.typos import unknown_options
from tests.fuzz import jobs
from tests.support import pdfs, ppds

WORDS = [f" {name}=".encode() for name in KNOWN_NAMES]
WORDS += [
    word.encode() for word in ("Custom.", "true", "none", "auto", "dpi", "mm", "999999", "０", "²", "İ", "“")
]


def seeds():
    yield b"copies=2 sides=two-sided-long-edge page-ranges=1,3- number-up=4 page-border=double nocollate"
    yield b"media=A4,Tray1 Duplex=DuplexTumble ColorModel=Gray Resolution=600x300dpi finishings=staple,5"
    yield b"media-col={media-size={x-dimension=21000 y-dimension=29700} media-source='tray 1'} landscape"
    yield b'job-name="Bob\'s \\"report\\"" user=bob job-sheets=standard,none page-left=10.5 fit-to-page'
    yield b"booklet=true booklet-signature=8 PageSize=Custom.4x6in mirror outputorder=reverse page-set=odd"
    yield b"media=na_letter_8.5x11in print-scaling=fill cpi=12 lpi=8 document-format=application/pdf"


@cache
def _printers():
    return Profile(), ppds.profile(ppds.JCL, ppds.CUSTOM_SIZES, ppds.duplex(), ppds.COLLATE, ppds.TRAYS)


@cache
def _document():
    return pdfs.document(*(pdfs.page("0 0 9 9 re f", size) for size in ((200, 300), (300, 200), (50, 50))))


def run(data):
    line, profile = data.decode(errors="surrogateescape"), _printers()[len(data) % 2]
    try:
        merge_options(*split_arguments(line.split("\n")))
        given = split_options(line)
        options = parse_options(given)
        unknown_options(options, profile)
        ticket_for(options, profile)
    except SpoolerError:
        return
    # The store keeps merged options, which are read again when the job prints.
    merged = merge_options(given)
    assert parse_options(merged) == options
    if not options.rasterize and not READERS.keys().isdisjoint(merged):
        jobs.converted(_document(), profile, options)

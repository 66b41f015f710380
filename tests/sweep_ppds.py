"""Print through many vendors' PPDs, with Ghostscript as the printer: `python -m tests.sweep_ppds [COUNT]`.

COUNT is the most PPDs to take from one maker.
"""

import re
import sys
from collections import Counter, defaultdict

from spooler.postscript.features import UEL
from spooler.printers.ppd import profile_from_ppd
from tests.support import ghostscript, ppds, sheets

DOCUMENT = sheets.numbered(sheets.A4, sheets.WIDE, sheets.A4)
# Vendor code may set a resolution, which would make each page take seconds.
COARSE = sheets.intercepting("dup length dict copy dup /HWResolution undef")


def maker(name):
    return name.removeprefix("0/ppd/").split("/")[1]


def across_makers(names, most):
    by_maker = defaultdict(list)
    for name in names:
        by_maker[maker(name)].append(name)
    return [name for listed in by_maker.values() for name in listed[:: -(-len(listed) // most)]]


def faults(profile):
    """What is wrong with a plain job, and with two monochrome duplex copies on A4, for that printer."""
    if profile.format != "ps":
        return []
    found = []
    a4 = "media=A4" if any(media.keyword == "A4" for media in profile.media) else ""
    for options in (
        "sides=one-sided",
        f"copies=2 sides=two-sided-long-edge print-color-mode=monochrome {a4}",
    ):
        data = sheets.job(DOCUMENT, options, profile)
        body = data[data.index(b"%!PS-Adobe") : data.rindex(b"%%EOF")]
        if not re.fullmatch(rb"[\t\n -~]*", body) or max(map(len, body.splitlines())) > 255:
            found.append(f"{options}: bytes or lines that a printer may not take")
        try:
            # Kyocera's PPDs put PRESCRIBE commands before the last exit to PJL, which only a Kyocera reads.
            paper = sheets.on_paper(data[max(0, data.rfind(UEL, 0, data.index(b"%!PS-Adobe"))) :], COARSE)
        except AssertionError as error:
            found.append(f"{options}: {str(error)[-300:]}")
            continue
        wanted = 3 if "copies" not in options else 8 if profile.duplex else 6
        by_printer = int(
            (paper.asked("NumCopies") or ["1"])[-1].replace("null", "1") if "copies" in options else 1
        )
        if len(paper.requests) * by_printer != wanted:
            found.append(f"{options}: {len(paper.requests)} sides, {by_printer} times")
        if sum(ghostscript.ink(picture) > 0 for picture in paper.pictures) != (
            6 if "copies" in options else 3
        ):
            found.append(f"{options}: pages are missing or blank")
        if "copies" in options and a4 and set(paper.sizes) not in ({sheets.A4}, {sheets.WIDE}):
            found.append(f"{options}: printed on {set(paper.sizes)}")
    return found


def main(most):
    tried, failed = Counter(), 0
    for name, data in ppds.vendor_ppds(lambda names: across_makers(names, most)):
        profile = profile_from_ppd(data)
        tried[maker(name)] += profile.format == "ps"
        if wrong := faults(profile):
            failed += 1
            print(name, *wrong, sep="\n  ", flush=True)
    print(f"{tried.total()} PPDs of {len(tried)} makers, {failed} with faults: {dict(tried)}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 20))

"""Try many vendors' PPDs: `python -m tests.sweep_ppds [options | finishings] [COUNT]`.

Plain, it prints through each with Ghostscript as the printer. With `options`, it settles each PPD's options
and reads stapled jobs. With `finishings`, it staples and punches by IPP's names.
COUNT is the most PPDs to take from one maker.
"""

import re
import sys
from collections import Counter, defaultdict

from spooler.errors import SpoolerError
from spooler.postscript.features import UEL
from spooler.printers.ppd import profile_from_ppd
from spooler.ticket.options import parse_options
from spooler.ticket.settling import ticket_for
from tests.support import finishers, ghostscript, ppds, sheets

DOCUMENT = sheets.numbered(sheets.A4, sheets.WIDE, sheets.A4)
# Vendor code may set a resolution, which would make each page take seconds.
COARSE = sheets.intercepting("dup length dict copy dup /HWResolution undef")
TWO_PAGES = sheets.numbered(2)
# What a PPD shows to people, in its languages. The product goes by keywords and code.
STAPLE_LABEL = re.compile(r"stapl|heft|agraf|grapa|gramp|cucit|pinza|punti", re.I)
STAPLE_PLACE = re.compile(r"1|2|one|left|link|gauche|izq|sinis|esq|^on$|^staple$", re.I)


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


def refusals(profile, every_choice):
    """Each option's default must be accepted, alone and all together. So must any one choice."""
    features = profile.ppd.features
    defaults = {keyword: each.default for keyword, each in features.items() if each.default}
    tried = [
        {keyword: name}
        for keyword, each in features.items()
        for name in each.choices
        if every_choice or name == each.default
    ]
    found = []
    for given in (defaults, *tried):
        try:
            ticket_for(parse_options(given), profile)
        except SpoolerError as error:
            found.append(f"{given if given is not defaults else 'all defaults'}: {error}")
    return len(tried), found


def last_said(code, key, operator):
    code = re.sub(rb"(?s)\{[^{}]*\}\s*ifelse", b"", code)  # what a printer without a duplexer would run
    said = re.findall(rb"/%s\s+(true|false)|(true|false)\s+set%s" % (key, operator), code)
    return b"".join(said[-1]) if said else None


def wrong_sides(profile):
    """The last word that a job's code has on duplex and tumble must be what `sides` asked for."""
    found = []
    for sides in ("one-sided", "two-sided-long-edge", "two-sided-short-edge") if profile.duplex else ():
        setup = sheets.job(TWO_PAGES, f"sides={sides}", profile).partition(b"%%EndSetup")[0]
        duplex, tumble = last_said(setup, b"Duplex", b"duplexmode"), last_said(setup, b"Tumble", b"tumble")
        if duplex is None:  # its driver's filter writes the code, from the choice's name
            name = {"one-sided": b"None", "two-sided-long-edge": b"DuplexNoTumble"}.get(
                sides, b"DuplexTumble"
            )
            right = b"Duplex %s\n" % name in setup or b"DUPLEX" in setup
        else:
            right = (duplex == b"true") == (sides != "one-sided") and (
                sides == "one-sided" or (tumble == b"true") == ("short" in sides)
            )
        found += [] if right else [f"sides={sides}: duplex {duplex}, tumble {tumble}"]
    return found


def staples(profile):
    """A way to staple for each feature that the PPD labels so."""
    for feature in profile.ppd.features.values():
        names = [key for key, choice in feature.choices.items() if STAPLE_PLACE.search(choice.text)]
        counts = any(re.fullmatch(r"Each\d+", key) for key in feature.choices)
        if STAPLE_LABEL.search(feature.text) and not feature.installable and not counts:
            yield from [(feature.keyword, key) for key in names if key != feature.default][:1]


def joined(profile, keyword, name):
    """What is wrong with three stapled copies of two pages, as the job's own text tells."""
    found, jcl = [], profile.ppd.jcl if profile.ppd.postscript else None
    end = jcl.end if jcl and jcl.end else b"\x04"
    for more in ("", "collate=false", "job-sheets=standard"):
        options = f"{keyword}={name} copies=3 {more}"
        before, *documents = sheets.job(TWO_PAGES, options, profile).split(b"%!PS-Adobe-3.0\n")
        if not all(end in one.partition(b"%%EOF")[2] for one in documents[:-1]):
            found.append(f"{options}: nothing ends the job between two documents")
        sets = []
        for document in documents[bool("job-sheets" in more and len(documents) > 1) :]:
            copies = int((re.findall(rb"<< /NumCopies (\d+) >>", document) or [1])[-1])
            said = re.findall(
                rb"(?i)/Collate\s+(true|false)|COLLATE=(\w+)|Feature: \*Collate (\w+)\n[^%]", document
            )
            collated = bool(said) and b"".join(said[-1]).lower() in (b"true", b"1", b"on")
            pages = document.count(b"\n%%Page: ")
            sets += [pages] * copies if collated or copies == 1 else [pages * copies]
        if sets != [2, 2, 2]:
            found.append(f"{options}: sets of {sets} sides")
        code = profile.ppd.features[keyword].choices[name].code
        banner = before + documents[0].partition(b"%%EOF")[0]
        if "job-sheets" in more and (
            f"Feature: *{keyword} {name}\n".encode() in banner or (b"@PJL" in code and code in banner)
        ):
            found.append(f"{options}: the banner is stapled")
    return found


def option_faults(profile, every_choice, counts):
    tried, found = refusals(profile, every_choice)
    counts["PPDs with every choice"] += every_choice
    counts["choices"] += tried
    if profile.format == "ps":
        found += wrong_sides(profile)
        for keyword, name in staples(profile):
            counts["staple options"] += 1
            wrong = joined(profile, keyword, name)
            counts["staple options with joined copies"] += bool(wrong)
            found += wrong
    return found


def main(most, options):
    tried, counts, failed = Counter(), Counter(), 0
    for name, data in ppds.vendor_ppds(lambda names: across_makers(names, most)):
        profile = profile_from_ppd(data)
        if profile.level < 2:
            continue
        tried[maker(name)] += options or profile.format == "ps"
        if options:
            every_choice = tried[maker(name)] in (1, 11)
            wrong = option_faults(profile, every_choice, counts)
        else:
            wrong = faults(profile)
        if wrong:
            failed += 1
            print(name, *wrong, sep="\n  ", flush=True)
    print(f"{tried.total()} PPDs of {len(tried)} makers, {failed} with faults: {dict(counts or tried)}")
    return bool(failed)


def sweep_finishings(files):
    """Count the PPDs that can staple or punch, and those that do so by the IPP name. 95% must."""
    can, did = Counter(), Counter()
    for name, data in files:
        found = finishers.faults(data)
        for kind, wrong in (found | {"either": any(found.values())} if found else {}).items():
            can[kind] += 1
            did[kind] += not wrong
        if any(found.values()):
            print(name, found, flush=True)
    print(", ".join(f"{kind}: {did[kind]} of {can[kind]}" for kind in can))
    return can["either"] < 200 or any(did[kind] < 0.95 * can[kind] for kind in can)


if __name__ == "__main__":
    count = next((int(word) for word in sys.argv[1:] if word.isdecimal()), 20)
    if "finishings" in sys.argv:
        sys.exit(sweep_finishings(ppds.vendor_ppds(lambda names: across_makers(names, count))))
    sys.exit(main(count, "options" in sys.argv))

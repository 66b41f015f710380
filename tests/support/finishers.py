"""Judge whether a PPD can staple or punch, and whether a job does, without the product's table of names.

libcups reads the PPD and checks its constraints. What a choice does is told from its code and its labels.
"""

import re
import tempfile

import cups

from spooler.errors import SpoolerError
from spooler.printers.handover import for_cups
from spooler.printers.ppd import profile_from_ppd
from spooler.ticket.options import parse_options, split_options
from spooler.ticket.settling import ticket_for
from tests.support import sheets

DOCUMENT = sheets.numbered(2)
LABELS = {
    "staple": r"stapl|heft|agraf|grapa|gramp|cucit|pinza|punti",
    "punch": r"(?<!pre)(?<!pre-)punch|loch|perfor|foratura|furo",
}
# The code that turns each on, and the key whose last value in a job must not be 0.
CODE = {
    "staple": r"/(BR)?Staple\s+[1-9]|SET M?STAPLER?=(?!OFF|NONE)|STAPLING=[1-9]",
    "punch": r"/Punch\s+[1-9]|SET (MHOLE)?PUNCH=(?!OFF|NONE)|HOLEPUNCH=[1-9]",
}
KEYS = {"staple": rb"/Staple\s+(\d)", "punch": rb"/Punch\s+(\d)"}
SPACE = rb"\s|<0[DA]>|<0D0A>"
OFF = r"none|off|false|^no|printer|default|^staple0$"
NOT_ASKED = r"saddle|booklet|pamphlet|stitch|ring|stapleless|free|fold|every|each\d"


def _options(ppd, installable):
    def within(group):
        return [*group.options, *(option for sub in group.subgroups for option in within(sub))]

    groups = (group for group in ppd.optionGroups if group.name.startswith("Install") == installable)
    return [option for group in groups for option in within(group)]


def _code(text, keyword, name):
    found = re.search(rf'(?m)^\*{re.escape(keyword)}\s+{re.escape(name)}\s*[/:][^"]*"([^"]*)', text)
    return found[1] if found else ""


def doing(ppd, text, kind):
    """The choices that staple or punch: by their code, or else by their option's label."""
    by_code, by_label = [], []
    for option in _options(ppd, installable=False):
        labelled = re.search(LABELS[kind], option.text, re.I) and not re.search(NOT_ASKED, option.text, re.I)
        if option.keyword.startswith("Page") or len(option.choices) > 45:
            continue
        for choice in option.choices:
            name, label = choice["choice"], choice["text"]
            if re.search(OFF, name, re.I) or re.search(NOT_ASKED, f"{name} {label}", re.I):
                continue
            if labelled or re.search(LABELS[kind], label, re.I):
                code = _code(text, option.keyword, name)
                if re.search(CODE[kind], code):
                    by_code.append((option.keyword, name, code))
                elif labelled and code.strip():
                    by_label.append((option.keyword, name, code))
    return by_code or by_label


def _conflicts(ppd, marks):
    ppd.markDefaults()
    for keyword, name in marks.items():
        ppd.markOption(keyword, name)
    ppd.conflicts()
    return {option.keyword for each in (True, False) for option in _options(ppd, each) if option.conflicted}


def equipped(ppd, choices):
    """Installable options under which the PPD's constraints allow as many of `choices` as they can."""
    pairs = {((one.option1, one.choice1), (one.option2, one.choice2)) for one in ppd.constraints}
    pairs |= {pair[::-1] for pair in pairs}

    def terms(keyword, name):
        return [(keyword, name)] + [(keyword, "")] * (name.lower() not in ("none", "false", "off"))

    def allowed(one, other):
        return not any((a, b) in pairs for a in terms(*one) for b in terms(*other))

    def solve(domains):
        if not domains:
            return {}
        first, *rest = sorted(domains, key=len)
        for term in first:
            found = solve([[other for other in domain if allowed(term, other)] for domain in rest])
            if found is not None:
                return {term[0]: term[1]} | found
        return None

    hardware = _options(ppd, installable=True)
    free = filter(None, [*hardware, ppd.findOption("OutputBin")])
    domains = [[(option.keyword, choice["choice"]) for choice in option.choices] for option in free]
    found = {}
    for keyword, name, _ in choices:
        narrower = [[term for term in domain if allowed((keyword, name), term)] for domain in domains]
        if (solved := solve(narrower)) is not None:
            domains, found = narrower, solved
    return {option.keyword: found[option.keyword] for option in hardware if option.keyword in found}


def _sent(profile, options, choices):
    """The job, the options that it sets, and those of `choices` that reach the printer."""
    told = for_cups(ticket_for(parse_options(split_options(options)), profile)).options
    if not profile.ppd.postscript:  # CUPS or the driver writes the code, from the options that it is told
        return b"", told, {keyword: name for keyword, name, _ in choices if told.get(keyword) == name}
    job = sheets.job(DOCUMENT, options, profile)
    marks = dict(re.findall(r"%%BeginFeature: \*(\S+) (\S+)", job.decode("latin-1")))
    bare = re.sub(SPACE, b"", job)
    sent = {
        keyword: name
        for keyword, name, code in choices
        if re.sub(SPACE, b"", code.encode("latin-1")) in bare and marks.get(keyword, name) == name
    }
    return job, told | marks, sent


def _fault(ppd, profile, kind, choices, hardware):
    options = " ".join(f"{keyword}={name}" for keyword, name in hardware.items())
    try:
        job, marks, sent = _sent(profile, f"finishings={kind} {options}", choices)
    except SpoolerError as error:
        return f"refused: {error}"
    if not sent:
        return "no code for it is in the job"
    said = re.findall(KEYS[kind], job)
    if said[-1:] == [b"0"] and any(re.search(KEYS[kind].decode(), code) for _, _, code in choices):
        return "later code turns it off"
    if hardware and (new := _conflicts(ppd, marks | sent | hardware) - _conflicts(ppd, hardware)):
        return f"libcups finds a conflict among {sorted(new)}"
    return ""


def faults(data):
    """For each of staple and punch that the PPD can do, what is wrong with a job that asks for it, or "".

    The job is tried on the PPD as it is shipped, and again with a finisher installed.
    """
    with tempfile.NamedTemporaryFile() as file:
        file.write(data)
        file.flush()
        ppd = cups.PPD(file.name)
    able = {kind: found for kind in LABELS if (found := doing(ppd, data.decode("latin-1"), kind))}
    profile = profile_from_ppd(data) if able else None
    if not profile or profile.level < 2:
        return {}
    return {
        kind: _fault(ppd, profile, kind, choices, {})
        or _fault(ppd, profile, kind, choices, equipped(ppd, choices))
        for kind, choices in able.items()
    }

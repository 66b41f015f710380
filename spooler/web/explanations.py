"""Say in plain words what a queue or a job is doing, why, and what to do about it."""

import re
from dataclasses import dataclass, replace

from spooler.errors import advice_for
from spooler.queue.job import Job, State
from spooler.queue.service import QueueStatus
from spooler.ticket.options.values import truth

_LOOK = "Look at the printer's panel."
# Keywords of printer-state-reasons (RFC 8011, 5.4.12, and PWG 5100.9), and those that the queue adds.
REASONS = {
    "paused": (
        "Paused at the printer or in CUPS",
        "Resume it there; in CUPS, with `cupsenable` or `cupsaccept`.",
    ),
    "moving-to-paused": ("Pausing after this job", ""),
    "hold-new-jobs": ("Holding new jobs", "Let them through; in CUPS, with `cupsenable --release`."),
    "offline": ("Printer not reachable", "Check that the printer is on and connected."),
    "timed-out": ("Printer not answering", "Check that the printer is on and connected."),
    "connecting-to-device": ("Connecting to the printer", "Check that the printer is on and connected."),
    "shutdown": ("Printer switched off", "Switch it on."),
    "busy": ("Printer busy", ""),
    "not-authorized": ("Printer refuses access", "Allow this machine to print there."),
    "media-empty": ("Out of paper", "Load paper."),
    "media-needed": ("Paper needed", "Load the paper that the printer asks for."),
    "media-low": ("Paper low", ""),
    "media-jam": ("Paper jam", "Clear the jam."),
    "input-tray-missing": ("Paper tray open", "Put the tray back."),
    "output-tray-missing": ("Output tray or folder missing", "Put it back."),
    "output-area-full": ("Output tray full", "Empty the output tray."),
    "output-area-almost-full": ("Output tray nearly full", ""),
    "cover-open": ("Cover open", "Close the cover."),
    "door-open": ("Door open", "Close the door."),
    "interlock-open": ("Door open", "Close the door."),
    "toner-low": ("Toner low", ""),
    "toner-empty": ("Out of toner", "Replace the toner."),
    "marker-supply-low": ("Ink or toner low", ""),
    "marker-supply-empty": ("Out of ink or toner", "Replace the cartridge."),
    "marker-waste-full": ("Waste container full", "Replace the waste container."),
    "spool-area-full": ("Spool full", "Make room on the spool's disk."),
    "drop-folder": ("Drop folder", "Run `spooler check`."),
    "converter-crashed": ("Converting again", ""),
    "identify-printer-requested": ("Somebody is looking for this printer", ""),
    "other": ("Needs attention", "Run `spooler check`."),
}
# With these, the queue's message is the daemon's own and says it all.
_TOLD_IN_FULL = ("offline", "other", "drop-folder", "converter-crashed", "spool-area-full")
_NOT_THE_PRINTER = ("drop-folder", "converter-crashed", "identify-printer")
# An error's class, to the action that is likeliest to get the job printed. After any other error the same
# job would fail in the same way, or nobody can tell, so no action is recommended.
_REMEDIES = {
    "PasswordError": "password",
    "DamagedDocumentError": "despite-damage",
    "ConversionError": "as-pictures",
    "FileAccessError": "retry",
    "SpoolFullError": "retry",
    "StoreError": "retry",
    "PrinterUnavailableError": "retry",
}
_STAGES = {"converting": "Converting", "sending": "Sending", "printing": "Printing"}


@dataclass(frozen=True)
class Explanation:
    """The state of a job or a queue in words for people, with the next step to take."""

    label: str  # a word or two for the state
    tone: str  # calm, busy, good, notice or bad
    message: str = ""
    advice: str = ""


def reason_in_words(keyword: str) -> tuple[str, str]:
    plain = re.sub(r"-(report|warning|error)$", "", keyword)
    return REASONS.get(plain) or (plain.replace("-", " ").capitalize(), _LOOK * keyword.endswith("-error"))


def explain_queue(queue: QueueStatus) -> Explanation:
    ours = ("paused",) if queue.paused else ()
    reasons = [reason_in_words(reason) for reason in queue.reasons if reason not in ours]
    words = ", ".join(dict.fromkeys(words for words, _ in reasons))
    told = queue.message and all(reason.startswith((*ours, *_TOLD_IN_FULL)) for reason in queue.reasons)
    message = queue.message if told else ": ".join(filter(None, (words, queue.message)))
    advice = " ".join(dict.fromkeys(advice for _, advice in reasons if advice))
    advice = advice_for("PrinterUnavailableError", queue.message) or advice
    if queue.paused:
        return Explanation("Paused", "notice", message, "Its jobs wait until the queue is resumed.")
    if queue.state == "stopped":
        return Explanation("Stopped", "bad", message, f"{advice or _LOOK} Its jobs wait meanwhile.")
    label, tone = ("Printing", "busy") if queue.state == "processing" else ("Ready", "good")
    return Explanation(label, "notice" if advice else tone, message, advice)


def explain_job(job: Job, queue: QueueStatus | None) -> Explanation:
    """Explain a job's state. `queue` is None if the job's queue has left the configuration."""
    if job.failure:
        return Explanation("Failed", "bad", job.failure.message, job.failure.advice)
    if job.state is State.COMPLETED:
        return Explanation("Printed", "good", job.message)
    if job.state.ended:
        return Explanation("Cancelled", "calm", job.message)
    if job.state is State.HELD and job.has_pin:
        return Explanation("Held", "notice", job.message, "Release it with its PIN to print it.")
    if job.state is State.HELD:
        when = "It prints at its set time, or when it is released." if job.hold_until else ""
        return Explanation("Held", "notice", job.message, when or "Release it to print it.")
    if job.incoming:
        return Explanation("Arriving", "busy", "Its sender has more to send.")
    trouble = Explanation("", "calm")
    if queue and (reasons := tuple(one for one in queue.reasons if not one.startswith(_NOT_THE_PRINTER))):
        trouble = explain_queue(replace(queue, reasons=reasons))
    if job.state is State.PROCESSING:
        label = _STAGES.get(job.stage, "Printing")
        if queue and not queue.paused and trouble.advice and job.stage != "converting":
            return Explanation(label, "notice", trouble.message, trouble.advice)
        return Explanation(label, "busy", job.message)
    if queue and queue.paused:
        return Explanation("Waiting", "notice", "The queue is paused.", "Resume the queue, or move the job.")
    if queue and (queue.state == "stopped" or trouble.advice):
        return Explanation("Waiting", "notice", trouble.message or queue.message, trouble.advice or _LOOK)
    return Explanation("Waiting", "notice" if job.message else "calm", job.message)


def best_remedy(job: Job) -> str:
    """Name the action that a failed job's page recommends, if one has not been tried already."""
    remedy = _REMEDIES.get(job.failure.cause, "") if job.failure else ""
    tried = {
        "despite-damage": job.options.get("damaged", "").lower() == "print",
        "as-pictures": truth(job.options.get("rasterize", "false")),
    }
    return "" if tried.get(remedy) else remedy


def possible_actions(job: Job) -> list[str]:
    """List the actions that the job's state allows."""
    if job.state.ended:
        return ["retry", "move"] if job.kept and job.documents else []
    if job.state is State.HELD:
        return ["release", "move", "cancel"]
    return (
        ["move", "cancel"] if job.state is State.PROCESSING and job.delivery else ["hold", "move", "cancel"]
    )

"""The errors that a person can act on. The class gives the exit code, and the cause gives the advice.

advice.toml holds the advice for each cause, and knows the cause by the words of its message. So the advice
can be found wherever the message is carried, as in a queue's status or a stored job. No decision rests on it.
"""

import os
from functools import cache


@cache
def advice_table() -> dict[str, dict[str, str]]:
    import tomllib  # only a run that meets an error needs it

    try:
        with open(os.path.join(os.path.dirname(__file__), "advice.toml"), "rb") as file:
            return tomllib.load(file)
    except OSError:  # as when descriptors have run out, which must not hide the error itself
        return {}


def has_words(message: str, words: str) -> bool:
    """Tell whether the message holds these words in any case. In the words, … stands for any text."""
    message = message.lower()
    for part in words.lower().split("…"):
        if part not in message:
            return False
        message = message.partition(part)[2]
    return True


def advice_for(error_class: str, message: str) -> str:
    """Return the next step for the cause that the message names, or "" if it has none of its own."""
    table = advice_table()
    # A printer whose description cannot be used is unavailable, and the message quotes that error.
    quoted = ["ConfigurationError"] if error_class == "PrinterUnavailableError" else []
    for section in (error_class, *quoted):
        for causes, advice in table.get(section, {}).items():
            if any(has_words(message, words) for words in causes.split("|")):
                return advice
    return ""


class _Advice:
    """The attribute `advice`: the cause's own, or else the general one of the class.

    Code that knows better, such as the names to choose from, may assign to it on an error.
    """

    def __init__(self, general: str) -> None:
        self._general = general

    def __set_name__(self, owner: type, name: str) -> None:
        self._error_class = owner.__name__

    def __get__(self, error: "SpoolerError | None", owner: type) -> str:
        if error is None:
            return self._general
        return vars(error).get("advice") or advice_for(self._error_class, str(error)) or self._general

    def __set__(self, error: "SpoolerError", advice: str) -> None:
        vars(error)["advice"] = advice


class SpoolerError(Exception):
    """The base of every error that names a cause a person can act on."""

    exit_code = 1
    advice = _Advice("Try again, and report the message if it stays.")


class OptionError(SpoolerError):
    """A job option has a value that is not allowed."""

    exit_code = 2
    advice = _Advice("Correct that value, and try again.")


class ConfigurationError(SpoolerError):
    """The configuration or a printer description cannot be used."""

    exit_code = 3
    advice = _Advice("Correct that setting. `spooler check` examines the whole configuration.")


class FileAccessError(SpoolerError):
    """A file cannot be read or written."""

    exit_code = 4
    advice = _Advice("Check the path, its permissions and the free space.")


class EmptyDocumentError(SpoolerError):
    """The file has no bytes or no pages, or the options select none."""

    exit_code = 5
    advice = _Advice("Check the file, and the program that made it.")


class UnsupportedFormatError(SpoolerError):
    """The file is of a kind that cannot be printed."""

    exit_code = 6
    advice = _Advice("Save or export the document as PDF.")


class DamagedDocumentError(SpoolerError):
    """The file is of a known kind but broken beyond repair."""

    exit_code = 7
    advice = _Advice("Fetch or export the document again.")


class PasswordError(SpoolerError):
    """The document is encrypted and the password is missing or wrong."""

    exit_code = 8
    advice = _Advice("Give the password with the option document-password.")


class LimitError(SpoolerError):
    """The job is past one of the configured limits."""

    exit_code = 9
    advice = _Advice("Print the document in parts, or raise the limit in the configuration.")


class NotFoundError(SpoolerError):
    """No queue or job has that name or number, or the job's document is no longer kept."""

    exit_code = 10
    advice = _Advice("List them with `spooler queues` and `spooler jobs`.")


class JobStateError(SpoolerError):
    """The job's state does not allow what was asked, as in holding a job that has printed."""

    exit_code = 11
    advice = _Advice("Look at the job's state with `spooler jobs`.")


class SpoolFullError(SpoolerError):
    """There is no room for another job."""

    exit_code = 12
    advice = _Advice("Send the job again once others have printed, or make room on the spool's disk.")


class StoreError(SpoolerError):
    """The state folder is in use, damaged, or was written by a newer version."""

    exit_code = 13
    advice = _Advice(
        "Check the disk and the permissions of the state folder. If jobs.db is damaged, restore it."
    )


class PrinterUnavailableError(SpoolerError):
    """The printer cannot take a job now. The job waits and is tried again."""

    exit_code = 14
    advice = _Advice("Check that the printer is on and can be reached. Its jobs wait meanwhile.")

    def __init__(self, message: str, reason: str = "offline") -> None:
        super().__init__(message)
        self.reason = reason  # a keyword for printer-state-reasons


class PrinterError(SpoolerError):
    """The printer refused the job, or failed while it printed."""

    exit_code = 15
    advice = _Advice("Look at the printer's panel or at CUPS's log, then retry the job.")


class ConversionError(SpoolerError):
    """The converter crashed on this document."""

    exit_code = 16
    advice = _Advice("Print the document with rasterize=true or export it again, and report the message.")


class ProtocolError(SpoolerError):
    """The other side sent something that its protocol does not allow."""

    exit_code = 17
    advice = _Advice("Check that the other side speaks this protocol at this address, and keeps to it.")


class DaemonUnavailableError(SpoolerError):
    """No daemon answers."""

    exit_code = 18
    advice = _Advice("Start it with `spooler serve` or `systemctl start spooler`.")


class NotAllowedError(SpoolerError):
    """The access rules do not allow the request."""

    exit_code = 19
    advice = _Advice("Give the administrator's password, or ask for your network to be allowed.")

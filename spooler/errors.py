"""One exception per cause, each with its exit code and the step that mends it."""


class SpoolerError(Exception):
    """The base of every error that names a cause a person can act on."""

    exit_code = 1
    advice = "Try again, and report the message if it stays."


class OptionError(SpoolerError):
    """A job option has a value that is not allowed."""

    exit_code = 2
    advice = "Send the job again with one of the allowed values."


class ConfigurationError(SpoolerError):
    """The configuration or a printer description cannot be used."""

    exit_code = 3
    advice = "Correct the file that the message names."


class FileAccessError(SpoolerError):
    """A file cannot be read or written."""

    exit_code = 4
    advice = "Check the path, its permissions and the free space."


class EmptyDocumentError(SpoolerError):
    """The file has no bytes or no pages, or the options select none."""

    exit_code = 5
    advice = "Check the file and the page ranges."


class UnsupportedFormatError(SpoolerError):
    """The file is of a kind that cannot be printed."""

    exit_code = 6
    advice = "Save or export the document as PDF."


class DamagedDocumentError(SpoolerError):
    """The file is of a known kind but broken beyond repair."""

    exit_code = 7
    advice = "Fetch or export the document again."


class PasswordError(SpoolerError):
    """The document is encrypted and the password is missing or wrong."""

    exit_code = 8
    advice = "Give the password with the option document-password."


class LimitError(SpoolerError):
    """The job is past one of the configured limits."""

    exit_code = 9
    advice = "Print the document in parts, or raise the limit in the configuration."


class NotFoundError(SpoolerError):
    """No queue or job has that name or number, or the job's document is no longer kept."""

    exit_code = 10
    advice = "List them with `spooler queues` and `spooler jobs`."


class JobStateError(SpoolerError):
    """The job's state does not allow what was asked, as in holding a job that has printed."""

    exit_code = 11
    advice = "Look at the job's state with `spooler jobs`."


class SpoolFullError(SpoolerError):
    """There is no room for another job."""

    exit_code = 12
    advice = "Send the job again once others have printed, or make room on the spool's disk."


class StoreError(SpoolerError):
    """The state folder is in use, damaged, or was written by a newer version."""

    exit_code = 13
    advice = "Stop the other daemon, upgrade spooler, or choose another state_dir."


class PrinterUnavailableError(SpoolerError):
    """The printer cannot take a job now. The job waits and is tried again."""

    exit_code = 14
    advice = "Check that the printer is on and can be reached. Its jobs wait meanwhile."

    def __init__(self, message: str, reason: str = "offline") -> None:
        super().__init__(message)
        self.reason = reason  # a keyword for printer-state-reasons


class PrinterError(SpoolerError):
    """The printer refused the job, or failed while it printed."""

    exit_code = 15
    advice = "Look at the printer, then retry the job. After a PostScript error, use rasterize=true."


class ConversionError(SpoolerError):
    """The converter crashed on this document."""

    exit_code = 16
    advice = "Print the document with rasterize=true or export it again, and report the message."


class ProtocolError(SpoolerError):
    """The other side sent something that its protocol does not allow."""

    exit_code = 17
    advice = "Check that the address and port belong to the protocol in use."


class DaemonUnavailableError(SpoolerError):
    """No daemon answers."""

    exit_code = 18
    advice = "Start it with `spooler serve` or `systemctl start spooler`."


class NotAllowedError(SpoolerError):
    """The access rules do not allow the request."""

    exit_code = 19
    advice = "Give the administrator's password, or ask for your network to be allowed."

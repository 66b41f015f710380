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

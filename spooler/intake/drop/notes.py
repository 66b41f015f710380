"""What the owner of a dropped file is told, in a note beside it and in its failed job."""

from spooler.errors import FileAccessError, SpoolerError, UnsupportedFormatError
from spooler.queue.job import Failure, Job, State


def note_for(job: Job) -> str | None:
    """Return the note for an ended job. One that printed without a warning needs none."""
    if job.state is State.COMPLETED:
        lines = [f"{job.name} was printed, but check the paper:", *job.warnings, ""]
        return "\n".join(lines) if job.warnings else None
    if job.failure:
        return not_printed(job.name, job.failure)
    return f"{job.name} was cancelled.\nDrop it again to print it.\n"


def not_printed(name: str, failure: Failure) -> str:
    """Return the note that says why a file failed, and what to do."""
    return f"{name} was not printed: {failure.message}\n{failure.advice}\n"


def unreadable_file() -> SpoolerError:
    """Return the failure of a file that the daemon may not open."""
    error = FileAccessError("the daemon has no permission to read the file")
    error.advice = "Let the daemon's user read the file, as with `chmod a+r`, and drop it again."
    return error


def dropped_folder() -> SpoolerError:
    """Return the failure of a folder that was dropped in place of its files."""
    error = UnsupportedFormatError("this is a folder, and the files inside a folder are not printed")
    error.advice = "Move the files themselves into the drop folder."
    return error

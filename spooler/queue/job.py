"""Define a job and its parts. They are stored as JSON: never rename a field, and give a new one a default."""

from enum import StrEnum
from typing import Any

from msgspec import Struct, field

from spooler.base.files import one_line
from spooler.errors import SpoolerError, advice_for

CANCELLED_AT_PRINTER = "cancelled at the printer"  # the message of such a job


class State(StrEnum):
    """The stage of a job's life. The last three are its possible ends."""

    PENDING = "pending"
    HELD = "held"
    PROCESSING = "processing"
    COMPLETED = "completed"
    CANCELLED = "cancelled"
    FAILED = "failed"

    @property
    def ended(self) -> bool:
        return self in (State.COMPLETED, State.CANCELLED, State.FAILED)


class Document(Struct, frozen=True):
    """One file of a job, as it is kept in the spool."""

    file: str  # its name in the spool
    name: str
    size: int
    format: str | None  # as its first bytes tell
    claimed: str | None = None  # as its sender or its name tells


class Failure(Struct, frozen=True):
    """The error that ended a job, in the form in which it is stored and shown."""

    cause: str  # the name of the error's class
    message: str
    stored_advice: str = field(name="advice")
    exit_code: int
    by_cause: bool = False  # false where version 0.1.0 stored the general advice of the class

    @property
    def advice(self) -> str:
        return ("" if self.by_cause else advice_for(self.cause, self.message)) or self.stored_advice

    @classmethod
    def of(cls, error: SpoolerError) -> "Failure":
        return cls(type(error).__name__, str(error), error.advice, error.exit_code, by_cause=True)


class Delivery(Struct, frozen=True):
    """How far a job has come towards its printer. It is saved before each step that cannot be undone."""

    printer: str
    parts: int  # how many jobs the printer gets for this one
    done: int = 0
    facts: dict[str, Any] = {}  # what the device noted about the part that is under way

    @property
    def handed_over(self) -> bool:
        """Tell whether the printer has got the whole of the part that is under way."""
        return bool(self.facts.get("sent") or self.facts.get("released"))


class Job(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """All that is known about one job. A change makes a new value, which `JobTable` saves."""

    id: int
    uuid: str
    queue: str
    position: int  # a queue prints its jobs in this order
    state: State
    name: str
    user: str
    source: str  # the way it came in: "drop", "ipp", "lpd", "raw", "web" ...
    host: str = ""
    signed_in: bool = False  # whether `user` is an account that its sender proved, and no mere claim
    groups: frozenset[str] = frozenset()  # that account's groups when the job was sent, in lower case
    requested: dict[str, str] = {}  # the sender's options, without the password
    options: dict[str, str] = {}  # the same over the queue's
    documents: tuple[Document, ...] = ()
    incoming: bool = False  # more documents may follow
    kept: bool = True  # the documents are still in the spool
    hold_until: float | None = None
    held_since: float | None = None
    has_pin: bool = False  # it was sent with job-password, whose hash the store keeps apart
    created: float  # all times are seconds since 1970
    started: float | None = None
    finished: float | None = None
    stage: str = ""  # while processing: "converting", "sending" or "printing"
    progress: tuple[int, int] = (0, 0)  # pages converted, of how many
    message: str = ""  # why it waits, or what the printer says of it
    warnings: tuple[str, ...] = ()
    failure: Failure | None = None
    pages: int = 0
    impressions: int = 0
    color_impressions: int | None = None  # None until they are counted
    reserved: bool = False  # its sides were set aside from its user's quota
    sheets: int = 0
    output_size: int = 0
    crashes: int = 0  # of workers that converted it
    interruptions: int = 0  # of its transfer, after which nobody knows what printed
    delivery: Delivery | None = None

    @property
    def size(self) -> int:
        return sum(document.size for document in self.documents)

    @property
    def account(self) -> str:
        """The account that the job's sides are billed to. CUPS's older name for it is job-billing."""
        named = {name.lower().replace("_", "-"): value for name, value in self.options.items()}
        return one_line(named.get("job-account-id") or named.get("job-billing", ""))


class Receipt(Struct, frozen=True):
    """The link from a job to the dropped file that it came from, until that file is in done/ or failed/."""

    folder: bytes  # bytes, because a file's name need not be Unicode
    name: bytes
    size: int
    modified: int  # nanoseconds
    claimed: bool = False  # the file has left the folder


class Usage(Struct, frozen=True):
    """The page counts of one user on one queue and one account over some period."""

    user: str
    queue: str
    jobs: int
    impressions: int
    sheets: int
    color_impressions: int = 0
    monochrome_impressions: int = 0  # sides that version 0.1.0 counted are in neither figure
    job_account_id: str = ""

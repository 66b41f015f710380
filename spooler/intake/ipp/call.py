"""One IPP request, checked as RFC 8011, 4.1 asks, with what its operation needs to answer it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote, unquote, urlsplit

from spooler.errors import NotFoundError
from spooler.intake.ipp.body import Body
from spooler.intake.uris import queue_at
from spooler.ipp.codes import GroupTag, Status, Tag
from spooler.ipp.message import Attribute, Group, Message
from spooler.queue.job import Job
from spooler.queue.service import Service
from spooler.server.access import Client

VERSIONS = ((1, 0), (1, 1), (2, 0))
CHARSETS = ("utf-8", "us-ascii")
NAMES = (Tag.NAME, Tag.NAME_WITH_LANGUAGE, Tag.TEXT, Tag.TEXT_WITH_LANGUAGE)
WORDS = (Tag.KEYWORD, *NAMES)

# The operation attributes that are read, with the syntaxes that they may have.
SYNTAXES: dict[str, tuple[int, ...]] = {
    "attributes-charset": (Tag.CHARSET,),
    "attributes-natural-language": (Tag.LANGUAGE,),
    "compression": WORDS,
    "document-format": (Tag.MIME_TYPE, *WORDS),
    "document-name": WORDS,
    "document-password": (Tag.OCTET_STRING, *WORDS),
    "first-index": (Tag.INTEGER,),
    "identify-actions": WORDS,
    "ipp-attribute-fidelity": (Tag.BOOLEAN,),
    "job-hold-until": WORDS,
    "job-hold-until-time": (Tag.DATE_TIME,),
    "job-id": (Tag.INTEGER,),
    "job-ids": (Tag.INTEGER,),
    "job-mandatory-attributes": WORDS,
    "job-name": WORDS,
    "job-uri": (Tag.URI,),
    "last-document": (Tag.BOOLEAN,),
    "limit": (Tag.INTEGER,),
    "message": WORDS,
    "my-jobs": (Tag.BOOLEAN,),
    "printer-uri": (Tag.URI,),
    "requested-attributes": WORDS,
    "requesting-user-name": WORDS,
    "which-jobs": WORDS,
}


class Refusal(Exception):
    """Raised to answer a request with a given IPP error status, and the attributes that caused it."""

    def __init__(self, status: Status, message: str, unsupported: Iterable[Attribute | None] = ()) -> None:
        super().__init__(message)
        self.status, self.unsupported = status, [one for one in unsupported if one]


def check(message: Message) -> None:
    if message.version[0] not in (1, 2):
        raise Refusal(Status.VERSION_NOT_SUPPORTED, "the IPP versions are 1.0, 1.1 and 2.0")
    if message.request_id < 1:
        raise Refusal(Status.BAD_REQUEST, "request-id must be 1 or more")
    first = message.groups[0] if message.groups else Group(GroupTag.END)
    opening = [one.name for one in first.attributes[:2]]
    if first.tag != GroupTag.OPERATION or opening != ["attributes-charset", "attributes-natural-language"]:
        raise Refusal(
            Status.BAD_REQUEST, "attributes-charset and attributes-natural-language must come first"
        )
    for one in first.attributes:
        allowed = SYNTAXES.get(one.name)
        if allowed and any(value is not None and tag not in allowed for tag, value in one.tagged()):
            raise Refusal(Status.BAD_REQUEST, f"{one.name} has the wrong syntax")
    if first.value("attributes-charset", "").lower() not in CHARSETS:
        raise Refusal(Status.CHARSET_NOT_SUPPORTED, "the charset must be utf-8")
    if not (first.value("printer-uri") or first.value("job-uri")):
        raise Refusal(Status.BAD_REQUEST, "printer-uri or job-uri is missing")


def _segments(uri: str) -> list[str]:
    try:
        return [unquote(segment) for segment in urlsplit(uri).path.split("/") if segment]
    except ValueError:
        raise Refusal(Status.BAD_REQUEST, "the target's URI is malformed") from None


@dataclass
class Call:
    """One IPP request in progress, with its client, its unread document and the service that it addresses."""

    service: Service
    client: Client
    message: Message
    body: Body
    authority: str  # the host and port by which the client reached us
    secure: bool
    ignored: list[Attribute] = field(default_factory=list)  # for the answer's unsupported attributes

    @property
    def operation(self) -> Group:
        return self.message.groups[0]

    def value(self, name: str, default: Any = None) -> Any:
        return self.operation.value(name, default)

    def values(self, name: str) -> list[Any]:
        found = self.operation.get(name)
        return found.plain() if found else []

    def unsupported(
        self, name: str, allowed: str, status: Status = Status.ATTRIBUTES_NOT_SUPPORTED
    ) -> Refusal:
        message = f"{name} cannot be {str(self.value(name))[:80]!r}. Allowed: {allowed}"
        return Refusal(status, message, [self.operation.get(name)])

    def queue(self) -> str:
        if not (uri := self.value("printer-uri")):
            raise Refusal(Status.BAD_REQUEST, "printer-uri is missing")
        queues = self.service.config.queues
        if (name := queue_at(_segments(uri), queues)) not in queues:
            raise NotFoundError(f"there is no such queue; put one of {', '.join(queues)} after /ipp/print/")
        return str(name)

    def require_known_user(self) -> None:
        """Have a client sign in before it asks for "my" jobs on a queue where only accounts have any."""
        if self.service.config.queues[self.queue()].sign_in and not self.client.administrator:
            self.client.require_sign_in()

    async def job(self) -> Job:
        """Find the job that the request names. Its queue is ignored, since the job may have been moved."""
        number = self.value("job-id")
        if number is None:
            last = "".join(_segments(self.value("job-uri", ""))[-1:])
            if not (last.isdecimal() and len(last) <= 10):
                raise Refusal(Status.BAD_REQUEST, "job-id or a job's job-uri is missing")
            number = int(last)
        return await self.service.job(number)

    async def own_job(self) -> Job:
        job = await self.job()
        self.client.require_owner(job)
        return job

    def printer_uri(self, queue: str, secure: bool | None = None) -> str:
        scheme = "ipps" if (self.secure if secure is None else secure) else "ipp"
        return f"{scheme}://{self.authority}/ipp/print/{quote(queue)}"

    def web_uri(self, path: str) -> str:
        return f"{'https' if self.secure else 'http'}://{self.authority}{path}"

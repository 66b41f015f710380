"""IPP's encoding and its operations. The input is a request's body, in which JOB# is the newest job's id."""

import gzip
from datetime import UTC, datetime

from aiohttp import web
from aiohttp.test_utils import TestClient, TestServer

from spooler.errors import SpoolerError
from spooler.intake.description import QueueDescriptions
from spooler.intake.ipp.call import SYNTAXES
from spooler.intake.ipp.endpoint import routes
from spooler.intake.ipp.operations import Operations
from spooler.ipp import codec
from spooler.ipp.codes import Operation, Status, Tag
from spooler.ipp.message import attribute
from spooler.server import http
from spooler.ticket.options.job_options import READERS
from spooler.ticket.options.names import KNOWN_NAMES
from tests.fuzz import spool
from tests.support.network import Ipp, attributes

_NEWEST = b"JOB#"
_DOCUMENT = b"%PDF-1.4\n%%EOF\n"
_VALUES = ((Tag.KEYWORD, b"none"), (Tag.INTEGER, b"\0\0\0\2"), (Tag.NO_VALUE, b""))
# Whole fields, since a change of length is otherwise the end of a message.
WORDS = [
    bytes([tag]) + len(name).to_bytes(2) + name.encode() + len(value).to_bytes(2) + value
    for name in ("", *SYNTAXES, *READERS)
    for tag, value in _VALUES
]

_NAMES = (*SYNTAXES, *KNOWN_NAMES, "job-password", "job-priority")
_MEMBERS = ("media-size", "media-size-name", "media-source", "media-type", "x-dimension")
_ODD_VALUES = [
    *((Tag.INTEGER, number) for number in (0, -1, 2, 2**31 - 1, -(2**31))),
    *((Tag.KEYWORD, word) for word in ("", "none", "all", "no-hold", "gzip", "²", "\0", "x" * 300)),
    *((Tag.URI, uri) for uri in ("ipp://h/jobs/²", "ipp://[", "ipp://h/jobs/9999999999")),
    *((Tag.DATE_TIME, datetime(year, 1, 1, tzinfo=UTC)) for year in (1, 1969, 9999)),
    *((Tag.RESOLUTION, dots) for dots in ((0, 0, 3), (300, -1, 4), (300, 300, 9))),
    *((Tag.RANGE, ends) for ends in ((0, 0), (5, 1), (1, 2**31 - 1))),
    *((tag, None) for tag in (Tag.NO_VALUE, Tag.UNKNOWN)),
    *((Tag.BOOLEAN, truth) for truth in (False, True)),
    *((Tag.ENUM, 4), (Tag.OCTET_STRING, b"\xff"), (Tag.NAME_WITH_LANGUAGE, "a"), (Tag.COLLECTION, ())),
]


def seeds():
    encode, newest = Ipp(631).encode, int.from_bytes(_NEWEST)
    size = attribute("media-size", Tag.COLLECTION, attributes({"x_dimension": 21000, "y_dimension": 29700}))
    template = {
        "copies": 2,
        "sides": "two-sided-long-edge",
        "page_ranges": [(1, 2), (5, 9)],
        "media": attribute("media-col", Tag.COLLECTION, [size, *attributes({"media_source": "auto"})]),
        "resolution": attribute("printer-resolution", Tag.RESOLUTION, (600, 600, 3)),
        "finishings": attribute("finishings", Tag.ENUM, 3, 4),
        "until": attribute("job-hold-until-time", Tag.DATE_TIME, datetime(2040, 1, 1, tzinfo=UTC)),
    }
    name = attribute("job-name", Tag.NAME_WITH_LANGUAGE, "Bericht")
    for operation in Operation:
        yield encode(operation, job_id=newest)
    yield encode(Operation.VALIDATE_JOB, template, name=name, ipp_attribute_fidelity=True)
    yield encode(Operation.PRINT_JOB, template, document_password=b"x", job_password=b"1") + _DOCUMENT
    yield encode(Operation.PRINT_JOB, compression="gzip") + gzip.compress(_DOCUMENT, mtime=0)
    yield (
        encode(Operation.SEND_DOCUMENT, job_id=newest, last_document=True, document_format="text/plain")
        + b"a"
    )
    yield encode(Operation.GET_JOBS, which_jobs="all", limit=3, first_index=2, my_jobs=True)
    yield encode(Operation.GET_JOBS, job_ids=[newest, 1], requested_attributes=["job-name", "job-template"])
    yield encode(
        Operation.HOLD_JOB, uri=attribute("job-uri", Tag.URI, "ipp://h/jobs/1"), until=template["until"]
    )
    yield encode(Operation.IDENTIFY_PRINTER, message="here", identify_actions=["display", "sound"])


def mutated(data, chance):
    """One attribute gets another name or value, or the request another operation."""
    try:
        message, end = codec.decode(data)
    except SpoolerError:
        return data
    if not message.groups or chance.random() < 0.2:
        message.code = chance.choice(list(Operation))
    else:
        found = chance.choice(message.groups).attributes
        name = chance.choice([*_NAMES, *(one.name for one in found[2:] * 10)])
        tag, value = chance.choice(_ODD_VALUES)
        if tag == Tag.COLLECTION:
            value = [attribute(chance.choice(_MEMBERS), *chance.choice(_ODD_VALUES))]
        found[2:] = [one for one in found[2:] if one.name != name]
        found.append(attribute(name, tag, *[value] * chance.randint(1, 2)))
    return codec.encode(message) + data[end:]


def _check_codec(data):
    try:
        message, end = codec.decode(data)
    except SpoolerError:
        return
    assert codec.decode(data[:end]) == (message, end)
    assert codec.decode(codec.encode(message))[0] == message


async def _connect(service, loops, stack):
    faults = []

    @web.middleware
    async def witness(request, handler):
        try:
            return await handler(request)
        except Exception as fault:
            faults.append(fault)
            return web.Response(status=500)

    application = http.application(service, [routes(Operations(service, QueueDescriptions(service), loops))])
    application.middlewares.insert(0, witness)
    client = await stack.enter_async_context(TestClient(TestServer(application)))

    async def speak(data):
        _check_codec(data)
        newest = max((job.id for job in service.active()), default=1)
        body = data.replace(_NEWEST, newest.to_bytes(4))
        response = await client.post("/", data=body, headers={"Content-Type": "application/ipp"})
        answer = await response.read()
        if faults:
            raise faults.pop()
        message, end = codec.decode(answer, 10**8)
        assert end == len(answer) and message.code != Status.TEMPORARY_ERROR, message
        assert len(data) < codec.HEADER.size or answer[4:8] == body[4:8]

    return speak


def serving():
    return spool.serving(_connect)

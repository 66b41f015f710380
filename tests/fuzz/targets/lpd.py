"""The line printer daemon protocol. The input is all that a client sends on one connection."""

import asyncio
import socket

from spooler.intake.lpd import Lpd
from spooler.intake.staging import Staging
from tests.fuzz import spool

_EXIT = b"\x1b%-12345X"
_PDF = b"%PDF-1.4\n%%EOF\n"
WORDS = [
    b"office",
    b"\x01\n",
    b"\x030 dfA\n",
    b"\x032147483647 dfA\n",
    b"\x025 cfA\nldfA\n\0",
    b"9" * 13,
    _PDF,
]
WORDS += [
    _EXIT,
    b"@PJL SET QTY=",
    b"@PJL SET COPIES=",
    b"@PJL ENTER LANGUAGE=PDF\n",
    b"RaS2",
    b"%!PS\n",
    b" all",
]


def _file(kind, name, data):
    return b"%c%d %s\n%s\0" % (kind, len(data), name, data)


def seeds():
    control = _file(2, b"cfA", b"Hhost\nPalice\nJBericht \xfc\nldfA\nldfA\nUdfA\nNa.pdf\n")
    wrapped = _EXIT + b"@PJL SET QTY=2\r\n@PJL ENTER LANGUAGE=PDF\r\n" + _PDF
    yield b"\2office\n" + control + _file(3, b"dfA", _PDF)
    yield b"\2OFFICE\n" + _file(3, b"dfA", b"text") + control + b"\1\n"
    yield b"\2office\n" + control + b"\x030 dfA\n" + wrapped * 2 + _EXIT
    yield b"\2office\n" + _file(2, b"c", b"Pbob\nfa\nfb\nfb\n") + _file(3, b"a", b"x") + _file(3, b"b", _PDF)
    yield from (
        b"\1office\n",
        b"\3office\n",
        b"\4office alice 007\n",
        b"\5office alice 2\n",
        b"\5office bob all\n",
    )


async def _connect(service, loops, stack):
    staging = Staging(service)
    lpd = Lpd(staging, loops)

    async def speak(data):
        ours, theirs = socket.socketpair()
        with ours, theirs:
            theirs.setblocking(False)
            ours.sendall(data)
            ours.shutdown(socket.SHUT_WR)
            reader, writer = await asyncio.open_connection(sock=ours)
            await lpd.serve(theirs, "127.0.0.1")
            theirs.shutdown(socket.SHUT_WR)
            answer = await reader.read()
            writer.close()
            await writer.wait_closed()
        assert b"\x1b" not in answer, "a client's text would steer the terminal that shows the answer"
        assert staging.used == 0
        assert not any(job.incoming for job in service.active()), "half a job was left to print"

    return speak


def serving():
    return spool.serving(_connect)

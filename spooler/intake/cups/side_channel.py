"""Answer the filters' questions to the backend, so that none waits in vain (backend(7))."""

import os
import stat
import struct
import threading
from contextlib import suppress

DESCRIPTOR = 4  # CUPS_SC_FD
HEADER = struct.Struct(">BBH")  # the command, the status, and the length of the data
OK, NOT_IMPLEMENTED = 1, 7
DRAIN_OUTPUT, GET_BIDI = 2, 3
ANSWERS = {DRAIN_OUTPUT: b"", GET_BIDI: b"\0"}  # we take data as it comes, and send none back


def answer_in_background() -> None:
    with suppress(OSError):
        if stat.S_ISSOCK(os.fstat(DESCRIPTOR).st_mode):
            threading.Thread(target=_answer, daemon=True).start()


def _answer() -> None:
    with suppress(OSError):
        os.set_blocking(DESCRIPTOR, True)
        while request := os.read(DESCRIPTOR, HEADER.size + 0xFFFF):
            command = request[0]
            data = ANSWERS.get(command, b"")
            status = OK if command in ANSWERS else NOT_IMPLEMENTED
            os.write(DESCRIPTOR, HEADER.pack(command, status, len(data)) + data)

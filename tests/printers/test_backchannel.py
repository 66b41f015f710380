"""What a printer's messages amount to."""

import random

import pytest

from spooler.printers.backchannel import BackChannel
from tests.support import ghostscript

JAM = b"%%[ PrinterError: paper jam ]%%\r\n"


def device(code, display, online="TRUE"):
    return f'@PJL USTATUS DEVICE\r\nCODE={code}\r\nDISPLAY="{display}"\r\nONLINE={online}\r\n\f'.encode()


# What is said, and then: whether the job failed, the number of warnings, and the printer's reason.
CASES = [
    (b"%%[ status: busy; source: TCP ]%%%%[Page: 1]%%\n%%[ LastPage ]%%\x04", False, 0, None),
    (b"%%[ Flushing: rest of job (to end-of-file) will be ignored ]%%", True, 0, None),
    (b"%%[ Error: VMerror; OffendingCommand: image ]%%\n" * 3, True, 1, None),
    (b"%%[ Warning: the data of an image is damaged ]%%\n", False, 1, None),
    (b"%%[ Palatino-Roman not found, using Courier ]%%\n", False, 1, None),
    (JAM, False, 1, "media-jam"),
    (JAM + b"%%[ job: a; status: printing; source: TCP ]%%", False, 0, None),
    (b"%%[ job: a; status: PrinterError: Out Of Paper; source: TCP ]%%", False, 1, "media-empty"),
    (b"%%[ PrinterError: toner is low ]%%", False, 0, "toner-low"),
    (b"%%[ PrinterError: warming up ]%%", False, 0, "busy"),
    (device(42104, "13.1 CLEAR PATH", "FALSE"), False, 1, "media-jam"),
    (device(41213, "LOAD TRAY 2"), False, 1, "media-empty"),
    (device(40079, "OFFLINE", "FALSE")[:-1], False, 1, "other"),
    (device(40022, "JAM", "FALSE") + device(10001, "READY"), False, 0, None),
    (device(40022, "JAM", "FALSE") + b"@PJL USTATUS JOB\r\nSTART\r\n\f", False, 1, "media-jam"),
    (device(40022, "JAM", "FALSE") + b"@PJL USTATUS JOB\r\nEND\r\nPAGES=2\r\n\f", False, 0, None),
    (device(30016, "20 MEM OVERFLOW") + device(10001, "READY"), False, 1, None),
    (device(40000, "SLEEP") + device(11304, "TRAY 3 EMPTY") + device(20002, ""), False, 0, None),
    (b"@PJL USTATUS JOB\r\nEND\r\nRESULT=ABORTED\r\n\f", True, 0, None),
]


@pytest.mark.parametrize(("text", "failed", "warnings", "reason"), CASES)
def test_messages_mean_the_same_however_they_are_cut(text, failed, warnings, reason):
    chance = random.Random(1)
    for longest in (1, 7, 40, 4096):
        said, rest = BackChannel(), text
        while rest:
            size = chance.randint(1, longest)
            said.feed(rest[:size])
            rest = rest[size:]
        said.close()
        assert (bool(said.failure), len(said.remarks)) == (failed, warnings)
        assert said.status.reasons == ((reason,) if reason else ())


def test_ghostscripts_own_report_of_an_error_is_understood():
    said = BackChannel()
    said.feed(ghostscript.run(b"%!\n{ nonsense } stopped { handleerror } if")[1].encode())
    assert said.failure.endswith("/undefined in nonsense")

"""Read what a printer says while it has a job: PostScript's `%%[ ... ]%%` lines and PJL's status messages."""

import re

from spooler.base.files import one_line
from spooler.printers.device import PrinterStatus

SAID = "The printer said: "  # how a job's warning begins when it quotes the printer
MOST_REMARKS = 10
_LONGEST_MESSAGE = 1024
_MESSAGE = re.compile(
    rb"%%\[\s*(?P<postscript>.{1,400}?)\s*\]%%"
    rb"|@PJL[ \t]+(?:USTATUS|INFO[ \t]+STATUS)(?P<pjl>[^\f@]{1,800})(?:\f|(?=@PJL))"
    rb"|(?P<ghostscript>Error: /\w{1,40} in [^\r\n]{1,200})[\r\n]",
    re.DOTALL,
)
_PJL_FIELD = re.compile(r'(?m)^\s*(\w+)\s*=\s*"?([^"\r\n]*)')
# Printers word their troubles freely. The first pattern that fits gives the printer-state-reasons keyword.
_REASON_BY_WORDS = {
    r"jam|mis-?feed": "media-jam",
    r"(toner|ink).*\blow|\blow.*(toner|ink)": "toner-low",
    r"paper.*\blow|\blow.*paper": "media-low",
    r"warming|calibrat|sleep|power ?save": "busy",
    r"toner|cartridge": "toner-empty",
    r"(bin|output|stacker).*full": "output-area-full",
    r"open": "cover-open",
    r"paper|manual feed": "media-empty",
}
_PRINTS_ON = ("toner-low", "media-low", "busy")
# PJL's status codes have five digits, of which the first two name the group.
_REASON_BY_CODE = {
    r"40022|4[24]...": "media-jam",
    r"41...": "media-empty",
    r"10006|40038": "toner-low",
    r"40019": "output-area-full",
    r"40021": "cover-open",
    r"50...": "other",  # a fault of the hardware
}
_LOSS_CODES = r"3001[678]|32..."  # a page did not fit in memory, data was lost, or the printer's disk failed


class BackChannel:
    """A parser for a printer's messages. Feed it bytes in pieces of any size, then read its attributes."""

    def __init__(self) -> None:
        self.status = PrinterStatus()  # the trouble that the printer named last, until it says otherwise
        self.failure = ""  # why the job did not print as it should
        self.cancelled = False  # at the printer's panel
        self.remarks: list[str] = []  # warnings for the job
        self._unread = b""

    @property
    def stopped(self) -> bool:
        """Whether the printer waits for a person."""
        return any(reason not in _PRINTS_ON for reason in self.status.reasons)

    @property
    def jammed(self) -> bool:
        return "media-jam" in self.status.reasons

    def feed(self, data: bytes) -> bool:
        """Take more bytes from the printer, and return whether they completed a message."""
        text, end = self._unread + data, 0
        for message in _MESSAGE.finditer(text):
            if message["pjl"]:
                self._hear_pjl(message["pjl"].decode("latin-1"))
            else:
                self._hear(one_line((message["postscript"] or message["ghostscript"]).decode("latin-1")))
            end = message.end()
        self._unread = text[end:][-_LONGEST_MESSAGE:]
        return end > 0

    def close(self) -> None:
        """End the listening. A problem that the printer has not yet withdrawn becomes a remark."""
        self.feed(b"\n\f")
        if self.stopped:
            self.remarks.append(f"{SAID}{self.status.message}. It did not say that it went on printing.")

    def _hear(self, message: str) -> None:
        kind, _, rest = (part.strip() for part in message.partition(":"))
        kind = kind.lower()
        if kind == "error":
            self.failure = self.failure or f"the printer reported a PostScript error: {rest}"
            self._remark(message)
        elif kind == "flushing":
            self.failure = self.failure or "the printer discarded the rest of the job"
        elif trouble := re.search(r"(?i)PrinterError:\s*([^;]*)", message):
            self.status = PrinterStatus((_reason(_REASON_BY_WORDS, trouble[1]) or "other",), trouble[1])
        elif kind == "warning" or "not found" in message:  # as in "Symbol not found, using Courier"
            self._remark(message)
        elif re.search(r"(?i)(^|; *)status:", message):
            self.status = PrinterStatus()

    def _hear_pjl(self, message: str) -> None:
        message = message.strip()
        fields = {name.upper(): one_line(value) for name, value in _PJL_FIELD.findall(message)}
        if message.startswith(("JOB", "PAGE")):
            result = fields.get("RESULT", "OK")
            if re.search(r"(?m)^CANCELL?ED", message) or "CANCEL" in result:
                self.cancelled = True
            elif result != "OK":
                self.failure = self.failure or f"the printer ended the job with the result {result}"
            elif message.split()[1:2] != ["START"]:  # a page or the job has come out
                self.status = PrinterStatus()
        elif code := fields.get("CODE"):
            words = fields.get("DISPLAY") or f"PJL status {code}"
            reason = _reason(_REASON_BY_CODE, code)
            if re.fullmatch(_LOSS_CODES, code):
                self._remark(words)
            elif not reason and fields.get("ONLINE", "").upper() == "FALSE":
                reason = _reason(_REASON_BY_WORDS, words) or "other"
            if not code.startswith("2"):  # those are about a PJL command, and not about the printer
                self.status = PrinterStatus((reason,), words) if reason else PrinterStatus()

    def _remark(self, message: str) -> None:
        if len(self.remarks) < MOST_REMARKS and SAID + message not in self.remarks:
            self.remarks.append(SAID + message)


def _reason(table: dict[str, str], text: str) -> str | None:
    return next((reason for pattern, reason in table.items() if re.search(pattern, text.lower())), None)

"""What every part of the translation shares for the length of one job."""

import itertools
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any

from spooler.pdf.colors import ColorSpaces
from spooler.postscript import encoding
from spooler.postscript.resources import Piece
from spooler.postscript.spool import Spool
from spooler.profile import Profile
from spooler.report import Report
from spooler.settings import Settings


@dataclass(frozen=True)
class Workshop:
    profile: Profile
    settings: Settings
    report: Report
    spool: Spool = field(default_factory=Spool)
    spaces: ColorSpaces = field(default_factory=ColorSpaces)
    gradients: dict[Hashable, Any] = field(default_factory=dict)  # many shadings often share a function
    _serials: Iterator[int] = field(default_factory=lambda: itertools.count(1))

    def key(self) -> bytes:
        return b"R%d" % next(self._serials)

    def piece(self, code: bytes, data: bytes) -> Piece:
        return Piece(code, self.spool.put(data))

    def compressed(self, code: bytes, data: bytes) -> Piece:
        packed, undo = encoding.compress(data, self.profile.level)
        return self.piece((undo + b" " + code).lstrip(), packed)

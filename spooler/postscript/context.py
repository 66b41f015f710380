"""Hold what every part of the translation shares for the length of one job."""

import itertools
from collections.abc import Hashable
from typing import Any

from spooler.model.profile import Profile
from spooler.model.report import Report
from spooler.model.settings import Settings
from spooler.pdf.colors import ColorSpaces
from spooler.postscript import encoding
from spooler.postscript.resources import Piece
from spooler.postscript.spool import Spool


class JobContext:
    """The context hands out the keys that the printer knows resources by, and spools their data."""

    def __init__(self, profile: Profile, settings: Settings, report: Report, spaces: ColorSpaces) -> None:
        self.profile, self.settings, self.report, self.spaces = profile, settings, report, spaces
        self.spool = Spool()
        self.gradients: dict[Hashable, Any] = {}  # many shadings often share a function
        self._serials = itertools.count(1)

    def key(self) -> bytes:
        return b"R%d" % next(self._serials)

    def piece(self, code: bytes, data: bytes) -> Piece:
        return Piece(code, self.spool.put(data))

    def compressed(self, code: bytes, data: bytes) -> Piece:
        packed, undo = encoding.compress(data, self.profile.level)
        return Piece((undo + b" " + code).lstrip(), self.spool.put(packed))

    def content(self, code: bytes) -> Piece:
        """Make a piece that runs these operators of the procsets."""
        packed, undo = encoding.compress(code, self.profile.level)
        return Piece((undo + b" Play").lstrip(), self.spool.put(packed), is_plain_content=not undo)

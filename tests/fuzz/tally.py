"""Count executions and CPU time in a mapped file, so that a crash loses neither."""

import mmap
import struct

_LAYOUT = struct.Struct("<Qd")


class Tally:
    def __init__(self, folder):
        with (folder / "tally").open("a+b") as file:
            file.truncate(_LAYOUT.size)
            self._map = mmap.mmap(file.fileno(), _LAYOUT.size)

    @property
    def executions(self):
        return _LAYOUT.unpack(self._map)[0]

    @property
    def seconds(self):
        return _LAYOUT.unpack(self._map)[1]

    def add(self, seconds):
        self._map[:] = _LAYOUT.pack(self.executions + 1, self.seconds + seconds)

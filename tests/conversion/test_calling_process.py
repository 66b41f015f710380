"""The library leaves the process of its caller alone. A process that exists to convert is tuned for it."""

import gc
import io
import os

import spooler
from spooler.api import convert_for
from spooler.model.profile import Profile
from spooler.model.settings import Settings
from spooler.raster import cores
from tests.support.daemon import letter


def test_only_a_process_of_our_own_has_its_collector_tuned(monkeypatch):
    changes = []
    monkeypatch.setattr(gc, "set_threshold", lambda *values: changes.append(values))
    spooler.convert(letter(), io.BytesIO())
    assert not changes
    convert_for(Profile(), Settings(own_process=True), letter(), io.BytesIO())
    assert changes


def test_only_a_process_of_our_own_is_forked(monkeypatch):
    tries = []

    def fork():
        tries.append(True)
        raise PermissionError

    monkeypatch.setattr(os, "fork", fork)
    monkeypatch.setattr(cores, "usable_cores", lambda: 2)
    large = "printer-resolution=600dpi print-color-mode=monochrome"
    spooler.convert(letter(), io.BytesIO(), format="pwg", options=large)
    assert not tries
    convert_for(Profile().in_format("pwg"), Settings(own_process=True), letter(), io.BytesIO(), large)
    assert tries

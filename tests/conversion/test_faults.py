"""A fault in our own code is worked around for users, and is never silent."""

import pytest

from spooler.base import faults
from spooler.graphics import resource_cache
from tests.support import ghostscript, rasters
from tests.support.gallery import converted
from tests.support.pdfs import one_page

PDF = one_page("x BT /F1 30 Tf 20 90 Td (Text) Tj ET")  # the x keeps it off the direct route


@pytest.fixture(autouse=True)
def broken(monkeypatch):
    monkeypatch.setattr(resource_cache, "interpret", lambda *_, **__: {}["bug"])


@pytest.mark.parametrize("format", ["ps", "pwg"])
def test_the_page_prints_with_a_warning_a_log_line_and_a_count(format, monkeypatch, caplog):
    monkeypatch.delenv(faults.STRICT)
    job, report = converted(PDF, format=format, resolution=150)
    sheet = ghostscript.printed(job)[0] if format == "ps" else rasters.read(job)[0].picture
    assert ghostscript.ink(sheet) > 100
    assert report.faults >= 1 and "After a fault in spooler (KeyError)" in report.warnings[0]
    assert "event=fault" in caplog.text and "KeyError: 'bug'" in caplog.text


@pytest.mark.parametrize("format", ["ps", "pwg"])
def test_under_the_tests_it_is_an_error(format):
    with pytest.raises(KeyError):
        converted(PDF, format=format, resolution=150)

"""What programs were promised by the release 95937f3. These tests pass there too, and are never loosened."""

import inspect
import io
import json

import pytest

import spooler
from tests.support.daemon import Daemon, letter
from tests.support.web import Caller, locked
from tests.support.web import spooler as command

ERRORS = "Configuration DamagedDocument EmptyDocument FileAccess Limit Option Password UnsupportedFormat"
REPORT = "pages substitutions missing_glyphs warnings impressions sheets size"
JOB = (
    "id queue state status message advice name user host source options created started finished progress"
    " size output_size pages impressions sheets error warnings actions"
)
QUEUE = "name description location printer state paused reasons status message advice waiting held options"


def test_the_names_and_the_signature():
    errors = [f"{name}Error" for name in ERRORS.split()]
    assert {*errors, "SpoolerError", "Report", "convert"} <= set(spooler.__all__)
    assert all(issubclass(getattr(spooler, name), spooler.SpoolerError) for name in errors)
    keywords = dict.fromkeys(("level", "format", "ppd", "options", "overlays", "progress"))
    inspect.signature(spooler.convert).bind(source="in", target="out", **keywords)


def test_a_program_converts(tmp_path):
    (source := tmp_path / "in.pdf").write_bytes(letter())
    heard = []
    report = spooler.convert(
        str(source),
        tmp_path / "out.ps",
        level=3,
        options={"copies": 2, "underlay": "letterhead"},
        overlays={"letterhead": source},
        progress=lambda *numbers: heard.append(numbers),
    )
    assert isinstance(report, spooler.Report) and set(REPORT.split()) <= report.as_dict().keys()
    assert (report.sheets, report.warnings, heard) == (2, [], [(1, 1)])
    assert (report.pages[0].page, report.size) == (1, (tmp_path / "out.ps").stat().st_size)
    spooler.convert(b"Text", target := io.BytesIO(), format="pwg", options="printer-resolution=150dpi")
    assert target.getvalue().startswith(b"RaS2")


@pytest.mark.parametrize(
    ("source", "options", "name"),
    [
        (b"", "", "EmptyDocumentError"),
        (b"%PDF-1.4\nand no more", "", "DamagedDocumentError"),
        (b"PK\3\4" + bytes(99), "", "UnsupportedFormatError"),
        (locked(), "", "PasswordError"),
        (b"Text", "copies=many", "OptionError"),
        ("/no/such/file.pdf", "", "FileAccessError"),
    ],
    ids=lambda value: value if str(value).endswith("Error") else "",
)
def test_a_program_catches_errors(source, options, name):
    with pytest.raises(getattr(spooler, name)):
        spooler.convert(source, target := io.BytesIO(), options=options)
    assert not target.getvalue()


def test_a_program_uses_the_api_and_the_command(tmp_path):
    with Daemon(tmp_path) as daemon:
        api = Caller(daemon)
        number = api.submit(hold=True, copies=2)
        assert api.post(f"/api/jobs/{number}/release").status == 200
        job = api.ended(number)
        assert set(JOB.split()) <= job.keys() and (job["state"], job["sheets"]) == ("completed", 2)
        assert set(REPORT.split()) <= api.get(f"/api/jobs/{number}/report").json.keys()
        assert set(QUEUE.split()) <= api.get("/api/queues/office").json.keys()
        usage = {"user": "anonymous", "queue": "office", "jobs": 1, "impressions": 2, "sheets": 2}
        assert usage.items() <= api.get("/api/usage").json["usage"][0].items()
        error = api.get("/api/jobs/9").json["error"]
        assert (error["cause"], error["exit_code"]) == ("NotFoundError", 10)
        assert 'spooler_sheets_total{queue="office"} 2.0' in api.get("/metrics").text
        assert api.get("/health").json["status"] == "ok"
        assert json.loads(command(daemon, "jobs", "--all", "--json").stdout)["jobs"][0]["id"] == number

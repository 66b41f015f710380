"""`spooler convert` and `spooler.convert`."""

import io
import json
import os
import subprocess
import sys

import pikepdf
import pytest
from click.testing import CliRunner

import spooler
from spooler.cli import main
from spooler.postscript import procsets
from tests.support import pdfs, ppds
from tests.support.sheets import A4, numbered, on_paper
from tests.support.waiting import until

LOCKED = pdfs.document(pdfs.page(), encryption=pikepdf.Encryption(user="open sesame", owner="x"))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.pdf").write_bytes(numbered(3))
    return tmp_path


def convert(*arguments):
    return CliRunner().invoke(main, ["convert", *arguments], catch_exceptions=False)


def test_files_options_and_report(folder):
    (folder / "a.ppd").write_bytes(ppds.ppd(level=2))
    arguments = "--ppd a.ppd --level 3 --report r.json -o copies=5 -o page-ranges=2- -o Copies=2"
    assert convert("in.pdf", "out.ps", *arguments.split()).exit_code == 0
    data, report = (folder / "out.ps").read_bytes(), json.loads((folder / "r.json").read_text())
    assert b"%%LanguageLevel: 3\n" in data
    assert on_paper(data).order == [2, 3, 2, 3]
    assert [(page["page"], page["route"]) for page in report["pages"]] == [(2, "direct"), (3, "direct")]
    assert (report["size"], report["sheets"]) == (len(data), 4)


@pytest.mark.parametrize("ends", [("-", "-"), ("/dev/stdin", "/dev/stdout")])
def test_pipes_and_a_word_on_a_typo(ends):
    command = [sys.executable, "-m", "spooler", "convert", *ends, "-o", "copis=2"]
    done = subprocess.run(command, input=numbered(2), capture_output=True, check=True)
    assert on_paper(done.stdout).order == [1, 2]
    assert b"Did you mean copies?" in done.stderr


@pytest.mark.parametrize(
    ("content", "arguments", "error", "cause"),
    [
        (b"", [], spooler.EmptyDocumentError, "empty"),
        (b"plain words", [], spooler.UnsupportedFormatError, "not a PDF"),
        (LOCKED, [], spooler.PasswordError, "needs a password"),
        (None, [], spooler.FileAccessError, "cannot read bad.pdf"),
        (numbered(1), ["-o", "sides=both"], spooler.OptionError, "Allowed: one-sided"),
        (numbered(1), ["--ppd", "in.pdf"], spooler.ConfigurationError, "not a PPD"),
        (numbered(1), ["--report", "no/r.json"], spooler.FileAccessError, "cannot write no/r.json"),
    ],
    ids=range(7),
)
def test_a_failure_names_its_cause_and_writes_nothing(folder, content, arguments, error, cause):
    if content is not None:
        (folder / "bad.pdf").write_bytes(content)
    (folder / "old.ps").write_bytes(b"old")
    before = sorted(os.listdir())
    for target in ("new.ps", "old.ps", "-"):
        result = convert("bad.pdf", target, *arguments)
        assert (result.exit_code, result.stdout) == (error.exit_code, "")
        assert cause in result.stderr
    assert (sorted(os.listdir()), (folder / "old.ps").read_bytes()) == (before, b"old")


def test_a_disk_that_fills_midway_leaves_nothing(folder):
    command = (
        f"ulimit -f 4; trap '' XFSZ; exec {sys.executable} -B -m spooler convert in.pdf out.ps -o copies=99"
    )
    done = subprocess.run(["sh", "-c", command], capture_output=True, text=True)
    assert (done.returncode, os.listdir()) == (spooler.FileAccessError.exit_code, ["in.pdf"]), done.stderr


def test_sigterm_leaves_nothing(folder):
    (folder / "in.pdf").write_bytes(numbered(20))
    command = [sys.executable, "-m", "spooler", "convert", "in.pdf", "out.ps", "-o", "copies=9999"]
    with subprocess.Popen(command) as process:
        until(lambda: any(path.stat().st_size for path in folder.glob("*.part")))
        process.terminate()
    assert (process.returncode, os.listdir()) == (143, ["in.pdf"])


def test_a_file_that_is_replaced_keeps_its_mode_and_its_link(folder):
    (folder / "old.ps").touch(0o640)
    (folder / "out.ps").symlink_to("old.ps")
    assert convert("in.pdf", "out.ps").exit_code == 0
    assert (folder / "out.ps").is_symlink() and (folder / "old.ps").read_bytes().startswith(b"%!PS")
    assert (folder / "old.ps").stat().st_mode & 0o777 == 0o640


def test_a_procset_that_is_not_installed_is_named(folder, monkeypatch):
    monkeypatch.setattr(procsets, "shipped_folder", lambda name: folder / name)
    procsets._code.cache_clear()
    with pytest.raises(spooler.FileAccessError, match=r"^cannot read .*procsets/PDF\.ps"):
        spooler.convert("in.pdf", "out.ps")


def test_the_document_is_never_overwritten(folder):
    assert convert("in.pdf", "./in.pdf").exit_code == spooler.FileAccessError.exit_code
    assert (folder / "in.pdf").read_bytes().startswith(b"%PDF")


def test_a_password_with_a_space(folder):
    (folder / "locked.pdf").write_bytes(LOCKED)
    assert convert("locked.pdf", "out.ps", "-o", "document-password=open sesame").exit_code == 0


def test_the_command_takes_an_overlay_by_path_and_python_by_name(folder):
    (folder / "blank.pdf").write_bytes(pdfs.one_page("", A4))
    assert on_paper(convert("blank.pdf", "-", "-o", "overlay=in.pdf").stdout_bytes).order == [1]
    with pytest.raises(spooler.OptionError):
        spooler.convert("blank.pdf", "out.ps", options="overlay=in.pdf")
    spooler.convert("blank.pdf", "out.ps", options="overlay=form", overlays={"form": "in.pdf"})
    assert on_paper((folder / "out.ps").read_bytes()).order == [1]


def test_python_takes_bytes_and_files():
    for source in (numbered(2), io.BytesIO(numbered(2))):
        output = io.BytesIO()
        report = spooler.convert(source, output, options={"outputorder": "reverse"})
        assert isinstance(report, spooler.Report)
        assert on_paper(output.getvalue()).order == [2, 1]


def test_importing_the_package_loads_no_converter():
    code = "import sys, spooler; sys.exit('pikepdf' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0

"""Advice follows the cause of an error, wherever the error is carried."""

import re
import socket

import msgspec
import pytest
from click.testing import CliRunner

from spooler import errors
from spooler.cli import main
from spooler.config.values import Endpoint
from spooler.queue.job import Failure
from spooler.server.ports import _bind
from tests.support.daemon import letter
from tests.test_errors import MANUAL

# What the system, or a limit's name, fills into a message that the manual lists with … in its place.
FILLED_IN = re.compile(
    "Address already|Permission denied|Read-only file|No such file|Not a directory|Is a directory|"
    "Operation not|No space left|Disk quota|Broken pipe|Name or service|No address associated|"
    "name resolution|Connection refused|VMerror|Killed|the limit |overlay …|underlay …|run this as root"
)


def test_each_cause_in_the_table_is_a_message_in_the_manual():
    for name, causes in errors.advice_table().items():
        assert issubclass(getattr(errors, name), errors.SpoolerError)
        for words in "|".join(causes).split("|"):
            listed = any(errors.has_words(row, words) for row in MANUAL.splitlines())
            assert listed or FILLED_IN.search(words), (name, words)


def test_a_port_in_use_blames_no_file():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(errors.ConfigurationError) as raised:
        _bind(Endpoint(*taken.getsockname()))
    assert "the program that has the port" in raised.value.advice


def test_a_subclass_and_a_quoted_error_find_their_advice():
    class NotSentError(errors.PrinterUnavailableError):
        pass

    assert "ipps://" in NotSentError("ipp://a asks for encryption: use ipps://").advice
    assert "PPD again" in NotSentError("cups:a cannot be used: the compressed PPD is damaged").advice
    assert NotSentError("something new").advice == errors.PrinterUnavailableError.advice


def test_assigned_advice_is_stored_and_that_of_the_released_version_is_corrected():
    error = errors.PasswordError("the document is locked by a certificate or a rights-management system")
    old = {"cause": "PasswordError", "message": str(error), "advice": "Give the password.", "exit_code": 8}
    assert "No password opens it" in msgspec.convert(old, Failure).advice
    error.advice = "Ask Ann."
    assert msgspec.json.decode(msgspec.json.encode(Failure.of(error)), type=Failure).advice == "Ask Ann."


@pytest.mark.parametrize(
    ("name", "said"), [("y.PDF", "cannot write PDF"), ("y.pwg", "--format pwg"), ("y.ps", ""), ("y.prn", "")]
)
def test_convert_says_when_the_name_of_its_output_misleads(tmp_path, name, said):
    (tmp_path / "x.pdf").write_bytes(letter())
    result = CliRunner().invoke(main, ["convert", str(tmp_path / "x.pdf"), str(tmp_path / name)])
    assert result.exit_code == 0 and (tmp_path / name).read_bytes().startswith(b"%!PS")
    assert said in result.stderr and ("holds PostScript" in result.stderr) == bool(said)

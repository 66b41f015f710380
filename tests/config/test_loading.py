"""The configuration means what it says however it was saved, or is refused with the place and the cause."""

import math
import re
from dataclasses import fields
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spooler.config import model
from spooler.config.loading import find_config, load_config
from spooler.config.values import Endpoint
from spooler.errors import ConfigurationError
from spooler.printers.address import Address

PROJECT = Path(__file__).parents[2]
QUEUE = "queues:\n  office:\n    printer: cups:Laser\n"
SAMPLE = f"""state_dir: ./var  # état
{QUEUE}    description: Büro
    drop_folder: drop
    options:
      page-ranges: 1-3
      collate: yes
      copies: "2"
"""


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "s.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_config(tmp_path / "s.yaml")

    return load


def test_values_mean_what_they_say(load, tmp_path):
    config = load(
        "password: 0123\nTLS: yes\nlisten: ['[::1]:9', 10]\nkeep: {done: 2 weeks, history: forever}\n"
        f"limits: {{file-bytes: 1.5 MB, job_time: 2m, pages: 1_000}}\n{SAMPLE}"
        "    profile: {level: 3, memory: 8MB}"
    )
    queue = config.queues["office"]
    assert queue.options == {"page-ranges": "1-3", "collate": "yes", "copies": "2"}
    assert (config.state_dir, queue.drop_folder) == (tmp_path / "var", tmp_path / "drop")
    assert (config.password, config.tls) == ("0123", model.Tls())
    assert config.listen == (Endpoint("::1", 9), Endpoint("127.0.0.1", 10))
    assert (config.keep.done, config.keep.history) == (14 * 86400, math.inf)
    assert (config.limits.file_bytes, config.limits.job_time) == (1_500_000, 120)
    assert config.settings.limits.pages == 1000
    assert (queue.profile.level, queue.profile.memory) == (3, 8_000_000)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", " \t\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_any_way_of_saving_means_the_same(load, encoding, line_end):
    assert load(SAMPLE.replace("\n", line_end).encode(encoding)) == load(SAMPLE)


def test_a_code_page_passes_in_a_comment_and_is_refused_in_a_value(load):
    plain = SAMPLE.replace("Büro", "Office")
    assert load(plain.encode("cp1252")) == load(plain)
    with pytest.raises(ConfigurationError, match=r"line 5: .*save the file as UTF-8"):
        load(SAMPLE.encode("cp1252"))


def test_pasted_indentation_anchors_and_a_line_of_options(load):
    assert load(SAMPLE.replace("  ", "\xa0 ")) == load(SAMPLE)
    config = load(
        "queues:\n  a: &a {printer: 'file:o', options: copies=2 landscape}\n  b: {<<: *a, shared: no}"
    )
    assert config.queues["a"] == config.queues["b"]
    assert config.queues["b"].options == {
        "copies": "2",
        "orientation-requested": "landscape",
        "preferred-landscape": "true",
    }


@pytest.mark.parametrize(
    ("written", "address"),
    [
        ("socket://printer.example", Address("socket", "", "printer.example", 9100)),
        ("socket://[::1]:9101/?snmp=false", Address("socket", "", "::1", 9101)),
        ("IPPS://printer.example", Address("ipps", "/ipp/print", "printer.example", 631)),
        ("file:///srv/a%20b", Address("file", "/srv/a b")),
    ],
)
def test_printer_addresses(load, written, address):
    assert load(QUEUE.replace("cups:Laser", written)).queues["office"].printer == address


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (QUEUE + "    drop_foldr: x", "line 4: queues.office.drop_foldr: .* did you mean drop_folder"),
        (
            QUEUE + "    profile:\n      levle: 3",
            "line 5: queues.office.profile.levle: .* did you mean level",
        ),
        (QUEUE + "    options:\n      copies: 2\n      sides: both", "line 6: .*options.sides: .*one-sided"),
        (QUEUE + "    options: {sidse: one-sided}", "line 4: .* did you mean sides"),
        (QUEUE + "    options: {overlay: head}", "line 4: .*head is not among the overlays"),
        (QUEUE + "    printer: file:x", "line 4: .*already given on line 3"),
        (QUEUE + "    interrupted: never", "line 4: .*resend, hold"),
        (QUEUE + "    subfolders: {done: {}}", "line 4: .*neither done nor failed"),
        (QUEUE + "overlays: {a: lost.pdf}", "line 4: .*there is no file"),
        (QUEUE + "    location: “Hall”", "line 4: typographic quotes"),
        (QUEUE + '    drop_folder: "C:\\drop"', "line 4: .*use single quotes"),
        (QUEUE + "\tshared: yes", "line 4: .*tab"),
        (QUEUE + "keep: {done: 30}", "line 4: keep.done: .*30d"),
        (QUEUE + "workers: 0", "line 4: workers: .*at least 1"),
        (QUEUE + "password: #secret", "line 4: password: .*empty"),
        (QUEUE + "password: !secret", "line 4: .*single quotes"),
        (QUEUE + "password: *secret", "line 4: .*single quotes"),
        (QUEUE.replace("cups:Laser", "Laser"), "line 3: queues.office.printer: write a printer as"),
        (QUEUE.replace("cups:Laser", "ipp://a:secret@h/"), "line 3: .*cannot hold a password"),
        (QUEUE.replace("office", "my office"), "line 2: .*a queue's name"),
        ("queues:\n  a:\n    drop_folder: x", "line 2: queues.a: the key printer is missing"),
        ("queues:\n  a: {printer: 'file:x', drop_folder: x}", "line 2: .*jobs would never end"),
        ("queues:\n  a: &a {printer: 'file:x', drop_folder: d}\n  b: *a", "a already watches"),
        ("", "name at least one queue"),
    ],
)
def test_a_mistake_is_named_with_its_place(load, text, message):
    with pytest.raises(ConfigurationError, match=rf"s\.yaml, .*{message}") as caught:
        load(text)
    assert "secret" not in str(caught.value)


@given(st.integers(0, len(SAMPLE)), st.integers(0, 9), st.text("\t\n :-[]{}&*!|>'\"%@`#?<~\0x1", max_size=4))
def test_a_slip_of_the_hand_never_crashes(tmp_path_factory, at, removed, typed):
    path = tmp_path_factory.getbasetemp() / "slip.yaml"
    path.write_text(SAMPLE[:at] + typed + SAMPLE[at + removed :])
    try:
        assert load_config(path).queues
    except ConfigurationError as error:
        assert re.search(r"slip\.yaml, line \d+: ", str(error))


def test_the_named_file_prevails_over_the_environment(monkeypatch):
    monkeypatch.setenv("SPOOLER_CONFIG", "a.yaml")
    assert (find_config(), find_config(Path("b.yaml"))) == (Path("a.yaml"), Path("b.yaml"))


def test_the_example_loads():
    assert load_config(PROJECT / "config/spooler.yaml").queues["files"].printer.scheme == "file"


def test_every_key_is_in_the_manual():
    manual = "".join(page.read_text() for page in (PROJECT / "docs").glob("*.md"))
    sections = (model.Config, model.QueueConfig, model.DaemonLimits, model.Keep, model.Drop, model.Tls)
    keys = [key.name for section in sections for key in fields(section) if key.compare]
    assert [key for key in keys if not re.search(f"`(\\w+\\.)?{key}[`:]", manual)] == []

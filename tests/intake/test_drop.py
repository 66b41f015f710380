"""Drop folders, as scanners, file managers and people use them."""

import asyncio
import os
from collections import Counter
from contextlib import asynccontextmanager

import pikepdf
import pytest

from spooler.base import faults
from spooler.config.model import Drop
from spooler.errors import ConfigurationError
from spooler.intake.drop.files import DropFiles
from spooler.intake.drop.watcher import drop_folders
from spooler.intake.drop.wholeness import quiet_time
from spooler.queue.job import State
from tests.support import pdfs, sheets
from tests.support.daemon import files_in, letter, service
from tests.support.waiting import eventually


@asynccontextmanager
async def watching(folder, **keys):
    async with service(folder, **keys) as spooler, drop_folders(spooler):
        yield spooler


@pytest.fixture
def drop(tmp_path):
    (tmp_path / "drop").mkdir()
    return tmp_path / "drop"


def names(folder):
    return {path.name for path in files_in(folder)}


async def test_any_name_prints_once_and_nothing_is_overwritten(tmp_path, drop):
    wanted = {"early.pdf", "Größe – 1.PDF", "no extension", "-a\nb.pdf", os.fsdecode(b"caf\xe9.pdf")}
    ignored = {".hidden.pdf", "~$lock.pdf", "a.pdf.part", "b.TMP", "Thumbs.db"}
    for name in wanted | ignored:
        (drop / name).write_bytes(letter())
    (drop / ("x" * 251 + ".pdf")).write_bytes(letter())
    (tmp_path / "private.pdf").write_bytes(letter())
    (drop / "link.pdf").symlink_to(tmp_path / "private.pdf")
    os.mkfifo(drop / "pipe.pdf")
    async with watching(tmp_path):
        await eventually(lambda: len(names(drop / "done")) == 6)
        (drop / "early.pdf").write_bytes(letter("again"))
        await eventually(lambda: len(names(drop / "done")) == 7)
    assert names(drop / "done") == wanted | {"early (2).pdf", "x" * 236 + ".pdf"}
    assert (drop / "done/early.pdf").read_bytes() == letter()
    assert set(os.listdir(drop)) == ignored | {"link.pdf", "pipe.pdf", "done", ".queued"}
    assert len(files_in(tmp_path / "out")) == 7


async def test_a_file_prints_only_when_it_is_whole(tmp_path, drop):
    data = sheets.numbered(3)
    async with watching(tmp_path, drop={"settle": 0.05, "patience": 60, "poll": 0.05}) as spooler:
        with open(drop / "open.pdf", "wb", buffering=0) as still_open:
            still_open.write(data)
            for burst in (b"", data[:5], data[5:400], data[400:-8], data[-8:]):
                assert (await spooler.search())[1] == 0
                with open(drop / "scan.pdf", "ab") as file:
                    file.write(burst)
                await asyncio.sleep(0.3)
            await eventually(lambda: names(drop / "done"))
            assert (await spooler.search())[1] == 1
        await eventually(lambda: len(names(drop / "done")) == 2)
    assert [sheets.on_paper(file.read_bytes()).order for file in files_in(tmp_path / "out")] == [
        [1, 2, 3]
    ] * 2


def test_files_that_only_seem_whole_are_waited_for(tmp_path):
    linearized = pdfs.document(pdfs.page(), pdfs.page(), linearize=True)
    waits = {
        linearized: 1,
        linearized[: linearized.index(b"%%EOF") + 6]: 30,
        letter() + bytes(5000): 30,  # given its length first, as Windows does
        b"\xff\xd8\xff\xe0" + bytes(range(99)): 30,
        b"Some plain words.\n": 5,
        bytes(5000): 15,
    }
    for data, wait in waits.items():
        (tmp_path / "file").write_bytes(data)
        with open(tmp_path / "file", "rb") as file:
            assert quiet_time(file.fileno(), len(data), Drop()) == wait


async def test_a_bad_file_fails_alone_with_its_cause_and_is_kept(tmp_path, drop):
    bad = {
        "empty.pdf": (b"", "empty"),
        "words.pdf": (b"These words are no document.", "not a PDF"),
        "locked.pdf": (
            pdfs.document(pdfs.page(), encryption=pikepdf.Encryption(user="a", owner="b")),
            "password",
        ),
        "large.pdf": (letter("x" * 9000), "file_bytes"),
    }
    for name, (data, _) in bad.items():
        (drop / name).write_bytes(data)
    (drop / "good.pdf").write_bytes(letter())
    async with watching(tmp_path, limits={"file_bytes": 8000}):
        await eventually(lambda: len(names(drop / "failed")) == 8 and names(drop / "done"))
    for name, (data, cause) in bad.items():
        assert (drop / "failed" / name).read_bytes() == data
        assert cause in (drop / "failed" / f"{name}.txt").read_text().removeprefix(name)
    assert len(files_in(tmp_path / "out")) == 1


async def test_a_file_that_a_gate_refuses_fails_with_its_words(tmp_path, drop):
    async def closed(queue):
        raise ConfigurationError(f"{queue} would feed itself")

    async with watching(tmp_path) as spooler:
        spooler.gates.append(closed)
        (drop / "a.pdf").write_bytes(letter())
        await eventually(lambda: "a.pdf" in names(drop / "failed"))
    assert "office would feed itself" in (drop / "failed/a.pdf.txt").read_text()


async def test_subfolders_carry_options_and_done_is_pruned(tmp_path, drop):
    queue = {"printer": "file:out", "drop_folder": "drop", "subfolders": {"twice/": {"copies": 2}}}
    (drop / "other").mkdir()
    (drop / "other/a.pdf").write_bytes(letter())
    async with watching(tmp_path, queues={"office": queue}, keep={"done": "500ms"}):
        (drop / "twice/old.pdf").write_bytes(sheets.numbered(2))
        os.utime(drop / "twice/old.pdf", (0, 0))
        await eventually(lambda: names(drop / "done"))
        await eventually(lambda: not names(drop / "done"))
    [output] = files_in(tmp_path / "out")
    assert sheets.on_paper(output.read_bytes()).order == [1, 2, 1, 2]


async def test_a_folder_that_vanishes_is_a_reason_until_it_returns(tmp_path, drop):
    async with watching(tmp_path) as spooler:
        await spooler.pause("office")
        (drop / "before.pdf").write_bytes(letter())
        await eventually(lambda: spooler.active() and not names(drop))
        drop.rename(tmp_path / "away")
        await spooler.resume("office")
        assert (await spooler.wait(1)).state is State.COMPLETED
        await eventually(lambda: spooler.queue("office").reasons == ("drop-folder-warning",))
        (tmp_path / "away/meanwhile.pdf").write_bytes(letter())
        (tmp_path / "away").rename(drop)
        await eventually(lambda: names(drop / "done") == {"before.pdf", "meanwhile.pdf"})
        await eventually(lambda: not spooler.queue("office").reasons)


async def test_a_file_that_could_not_be_moved_prints_once_even_after_a_restart(tmp_path, drop, monkeypatch):
    def refuse(*arguments):
        raise PermissionError(13, "Permission denied")

    with monkeypatch.context() as patch:
        patch.setattr(DropFiles, "claim", refuse)
        async with watching(tmp_path) as spooler:
            for number in (1, 2):
                (drop / f"{number}.pdf").write_bytes(letter())
                await eventually(lambda number=number: len(files_in(tmp_path / "out")) >= number)
            assert "Permission denied" in spooler.queue("office").message
    async with watching(tmp_path) as spooler:
        await eventually(lambda: names(drop / "done") == {"1.pdf", "2.pdf"})
        assert (await spooler.search())[1] == 2


async def test_a_link_in_place_of_done_is_not_followed(tmp_path, drop):
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "elsewhere/precious").touch()
    (drop / "done").symlink_to(tmp_path / "elsewhere")
    (drop / "a.pdf").write_bytes(letter())
    async with watching(tmp_path, keep={"done": 0}) as spooler:
        await eventually(lambda: files_in(tmp_path / "out") and spooler.queue("office").reasons)
    assert names(tmp_path / "elsewhere") == {"precious"}


async def test_a_file_that_printed_with_warnings_gets_a_note(tmp_path, drop):
    (drop / "old.txt").write_bytes("The café is closed today.".encode("cp1252"))
    (drop / "clean.pdf").write_bytes(letter())
    async with watching(tmp_path):
        await eventually(lambda: names(drop / "done") == {"old.txt", "old.txt.txt", "clean.pdf"})
    assert "Windows-1252" in (drop / "done/old.txt.txt").read_text()


async def test_a_queue_has_its_own_times_and_patterns(tmp_path, drop):
    queues = {
        "office": {"printer": "file:out", "drop_folder": "drop", "drop": {"settle": 0.05, "ignore": "*.XML"}},
        "slow": {"printer": "file:out", "drop_folder": "drop/slow"},
    }
    ignored = {"scan.xml", "scan.log", "scan.pdf:Zone.Identifier", "scan.pdf\uf03aZone.Identifier"}
    (drop / "slow").mkdir()
    for name in (*ignored, "slow/scan.pdf", "scan.pdf"):
        (drop / name).write_bytes(letter())
    general = {"settle": "1h", "patience": 0.06, "ignore": ["*.log"]}
    async with watching(tmp_path, queues=queues, drop=general) as spooler:
        await eventually(lambda: names(drop / "done"))
        assert (await spooler.search())[1] == 1
    assert (names(drop), names(drop / "slow")) == (ignored, {"scan.pdf"})


async def test_a_dropped_folder_gets_one_failed_job_even_after_a_restart(tmp_path, drop):
    for folder in ("Invoices", "empty"):
        (drop / folder).mkdir()
    (drop / "Invoices/a.pdf").write_bytes(letter())
    for name in ("1.pdf", "2.pdf"):
        async with watching(tmp_path, drop={"settle": 0.1, "patience": 0.3}) as spooler:
            (drop / name).write_bytes(letter())
            await eventually(lambda name=name: name in names(drop / "done") and names(drop / "failed"))
            [job], _ = await spooler.search(states=[State.FAILED])
    assert job.name == "Invoices" and "folder" in job.failure.message and "Move" in job.failure.advice
    assert names(drop / "failed") == {"Invoices.txt"} and names(drop / "Invoices") == {"a.pdf"}


async def test_a_file_that_may_not_be_read_gets_a_failed_job(tmp_path, drop, monkeypatch):
    def refuse(*arguments):  # the tests may run as root, whom no mode keeps out
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(DropFiles, "open", refuse)
    (drop / "private.pdf").write_bytes(letter())
    async with watching(tmp_path, drop={"settle": 0.05, "patience": 0.1}) as spooler:
        await eventually(lambda: "private.pdf" in names(drop / "failed"))
        [job], _ = await spooler.search()
    assert (job.name, job.state) == ("private.pdf", State.FAILED) and "chmod" in job.failure.advice


async def test_a_linked_subfolder_is_skipped_and_named(tmp_path, drop):
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "elsewhere/private.pdf").write_bytes(letter())
    (drop / "twice").symlink_to(tmp_path / "elsewhere")
    (drop / "a.pdf").write_bytes(letter())
    queue = {"printer": "file:out", "drop_folder": "drop", "subfolders": {"twice": {"copies": 2}}}
    async with watching(tmp_path, queues={"office": queue}) as spooler:
        await eventually(lambda: names(drop / "done") == {"a.pdf"})
        assert "twice is skipped: it is a symbolic link" in spooler.queue("office").message
    assert names(tmp_path / "elsewhere") == {"private.pdf"}


@pytest.mark.parametrize("where", ["DropFolder._prune", "awatch"])
async def test_a_fault_of_our_own_is_counted_and_files_still_print(tmp_path, drop, monkeypatch, where):
    monkeypatch.delenv(faults.STRICT)
    monkeypatch.setattr(faults, "counts", Counter())
    monkeypatch.setattr(f"spooler.intake.drop.watcher.{where}", None)
    (drop / "a.pdf").write_bytes(letter())
    async with watching(tmp_path):
        await eventually(lambda: names(drop / "done") and faults.counts["TypeError"])


async def test_a_file_that_stops_growing_fails(tmp_path, drop):
    data = sheets.numbered(20)
    (drop / "half.pdf").write_bytes(data[: len(data) // 3])
    async with watching(tmp_path, drop={"settle": 0.05, "patience": 0.1}):
        await eventually(lambda: "half.pdf" in names(drop / "failed"))
    assert "damaged" in (drop / "failed/half.pdf.txt").read_text()
    assert not files_in(tmp_path / "out")

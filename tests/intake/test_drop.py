"""Drop folders, as scanners, file managers and people use them."""

import asyncio
import os
from contextlib import asynccontextmanager

import pikepdf
import pytest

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

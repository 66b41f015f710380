"""A state folder as the released spooler wrote it opens whole. `record_state.py` makes the dump."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from spooler.config.loading import load_config
from spooler.queue.job import Usage
from spooler.queue.service import Service
from tests.support import ghostscript
from tests.support.daemon import files_in


@pytest.fixture
def folder(tmp_path):
    dump = json.loads(Path(__file__).with_name("released_state.json").read_text())
    for name, text in dump["files"].items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    with closing(sqlite3.connect(tmp_path / "var" / "jobs.db")) as store:
        store.executescript("\n".join(dump["sql"]).replace("@FOLDER@", str(tmp_path)))
    return tmp_path


def words(file):
    return ghostscript.run(file.read_bytes(), device="txtwrite")[1].split()


async def test_every_kind_of_job_goes_on_from_where_it_was(folder):
    before = {file.name for file in files_in(folder / "office")}
    staged = next(folder.glob("office/.*")).read_bytes()
    async with Service(load_config(folder / "spooler.yaml")) as service:
        assert (await service.wait(5)).state == "completed"
        second, third = (file for file in files_in(folder / "office") if file.name not in before)
        assert (second.name, second.read_bytes()) == ("000005-half-part2.ps", staged)
        assert (third.name, words(third)) == ("000005-half-part3.ps", ["Third"])

        printed, failed, held, waiting = [await service.job(number) for number in (1, 2, 3, 4)]
        assert (printed.state, printed.sheets, printed.options) == ("completed", 4, {"copies": "2"})
        assert [page.route for page in (await service.report(1)).pages] == ["direct"] * 2
        assert (failed.failure.cause, failed.failure.exit_code) == ("DamagedDocumentError", 7)
        assert (held.state, waiting.state, service.queue("paused").paused) == ("held", "pending", True)
        assert service.documents(held)[0][1].document_password == "x"
        assert [job.id for job in (await service.search(text="ann fail"))[0]] == [2]

        await service.release(3)
        await service.resume("paused")
        await service.retry(1)
        assert [(await service.wait(number)).state for number in (1, 3, 4)] == ["completed"] * 3
        assert words(folder / "office" / "000003-held.ps") == ["Held"] * 3
        assert words(folder / "paused" / "000004-waiting.ps") == ["Waiting"]
        counts = [(row.user, row.queue, row.jobs, row.sheets) for row in await service.usage()]
        assert counts == [("ann", "office", 3, 11), ("ann", "paused", 1, 1), ("bob", "office", 1, 3)]


async def test_the_store_moves_to_format_2_and_its_counts_fill_a_quota(folder):
    configuration = folder / "spooler.yaml"
    configuration.write_text(
        configuration.read_text().replace(':office"', ':office", quota: {impressions: 6}')
    )
    with closing(sqlite3.connect(folder / "var" / "jobs.db")) as store, store:
        assert store.execute("PRAGMA user_version").fetchone() == (1,)
        store.execute("UPDATE usage SET day = date('now', 'localtime')")
    async with Service(load_config(configuration)) as service:
        assert (await service.usage())[0] == Usage("ann", "office", 1, 4, 4, 0, 0, "")
        assert (await service.wait(5)).state == "completed"
        await service.release(3)
        assert "has 2 of 6 left" in (await service.wait(3)).failure.message
    with closing(sqlite3.connect(folder / "var" / "jobs.db")) as store:
        assert store.execute("PRAGMA user_version").fetchone() == (2,)
        assert store.execute("PRAGMA integrity_check").fetchone() == ("ok",)

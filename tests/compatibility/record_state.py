"""Have the released spooler (commit 95937f3) write a state folder, and dump that folder as text.

Run it with that release's Python, from outside this tree. FOLDER must not exist:

    python record_state.py FOLDER > released_state.json

The process ends abruptly in the middle of a delivery, as it would after `kill -9`.
"""

import asyncio
import json
import os
import sqlite3
import sys
from pathlib import Path

from spooler.config.loading import load_config
from spooler.printers.folder import FolderDevice
from spooler.queue.service import Service, Submission

CONFIG = """\
state_dir: var
workers: 1
keep: {history: 36500d, documents: 36500d}
queues:
  office: {printer: "file:office"}
  paused: {printer: "file:paused"}
"""


def dump(folder):
    """The store as SQL, and every other file that outlives a restart. All documents are plain text."""
    store = sqlite3.connect(folder / "var" / "jobs.db")
    marks = [
        f"PRAGMA {name} = {store.execute(f'PRAGMA {name}').fetchone()[0]};"
        for name in ("application_id", "user_version")
    ]
    files = [folder / "spooler.yaml", *folder.glob("var/spool/*"), *folder.glob("var/passwords/*")]
    texts = {str(file.relative_to(folder)): file.read_text() for file in sorted(files)}
    # Only the name of a staged job matters, so its many kilobytes are left out.
    texts |= {str(file.relative_to(folder)): "%!PS staged\n" for file in folder.glob("office/.*")}
    sql = [line.replace(str(folder), "@FOLDER@") for line in (*store.iterdump(), *marks)]
    print(json.dumps({"sql": sql, "files": texts}, indent=1), flush=True)


async def record(folder, service):
    async def submit(queue, name, content=b"Hello\n", **more):
        return await service.submit(Submission(queue, "ann", name, **more), content)

    await service.wait((await submit("office", "printed", b"One\fTwo\n", options={"copies": 2})).id)
    await service.wait((await submit("office", "failed", b"%PDF-1.4\nand no more\n")).id)
    await submit("office", "held", b"Held\n", hold=True, options={"copies": 3, "document-password": "x"})
    await service.pause("paused")
    await submit("paused", "waiting", b"Waiting\n", options={"media": "A5"})
    publish = FolderDevice._publish

    def die_on_the_second_part(self, hidden, name):
        if "part2" in name:
            dump(folder)
            os._exit(0)
        return publish(self, hidden, name)

    FolderDevice._publish = die_on_the_second_part
    job = await service.create(Submission("office", "bob", "half"))
    for text in (b"First\n", b"Second\n", b"Third\n"):
        await service.add_document(job.id, text)
    await service.wait((await service.close_job(job.id)).id)


async def main(folder):
    folder.mkdir()
    (folder / "spooler.yaml").write_text(CONFIG)
    async with Service(load_config(folder / "spooler.yaml")) as service:
        await record(folder, service)


if __name__ == "__main__":
    asyncio.run(main(Path(sys.argv[1]).resolve()))

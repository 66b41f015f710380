"""A spool gives back what was put in, whether that is in its file or still in memory."""

import random

from spooler.postscript import spool


def test_every_blob_reads_as_it_was_put(monkeypatch):
    monkeypatch.setattr(spool, "_IN_MEMORY", 100)
    chance, kept, blobs = random.Random(1), spool.Spool(), []
    for _ in range(300):
        data = chance.randbytes(chance.choice([0, 1, 30, 99, 100, 101, 500]))
        blobs.append((kept.put(data), data))
        blob, expected = chance.choice(blobs)
        assert blob.read() == expected
    kept.close()

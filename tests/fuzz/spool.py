"""A real service in this process, with one paused queue, for the targets that speak a protocol."""

import asyncio
import tempfile
from contextlib import AsyncExitStack, contextmanager
from pathlib import Path

from spooler.intake.loops import Loops
from tests.support.daemon import service

_MOST_JOBS = 6


@contextmanager
def serving(connect):
    """Gives what runs one input. `connect(service, loops, stack)` gives what speaks the protocol."""

    async def start():
        spooler = await stack.enter_async_context(service(Path(folder)))
        await spooler.pause("office")
        return spooler, await connect(spooler, Loops(spooler, lambda: iter(())), stack)

    async def execute(data):
        await speak(data)
        if not spooler.queue("office").paused:
            await spooler.pause("office")
        for job in spooler.active()[:-_MOST_JOBS]:
            await spooler.cancel(job.id)

    stack, loop = AsyncExitStack(), asyncio.new_event_loop()
    with tempfile.TemporaryDirectory() as folder:
        spooler, speak = loop.run_until_complete(start())
        try:
            yield lambda data: loop.run_until_complete(execute(data))
        finally:
            loop.run_until_complete(stack.aclose())
            loop.close()

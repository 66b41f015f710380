"""Start the service and its listeners, and run until told to stop."""

import asyncio
import logging
import signal
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager, AsyncExitStack

from spooler.config.loading import load_config
from spooler.config.model import Config
from spooler.errors import SpoolerError
from spooler.intake.drop import drop_folders
from spooler.queue.service import Service

log = logging.getLogger("spooler")

# Each way in takes jobs while its context is open. They start in this order and stop in reverse.
LISTENERS: list[Callable[[Service], AbstractAsyncContextManager[object]]] = [drop_folders]


async def serve(config: Config) -> None:
    signals: asyncio.Queue[int] = asyncio.Queue()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(number, signals.put_nowait, number)
    async with AsyncExitStack() as running:
        service = await running.enter_async_context(Service(config))
        for listener in LISTENERS:
            await running.enter_async_context(listener(service))
        _introduce(config)
        while await signals.get() == signal.SIGHUP:
            await _reload(service)
        log.info("stopping")


def _introduce(config: Config) -> None:
    for name, queue in config.queues.items():
        dropped = f"; drop files into {queue.drop_folder}" if queue.drop_folder else ""
        log.info("queue %s prints to %s%s", name, queue.printer, dropped)
    if not config.source:
        log.info("try: cp some.pdf %s/", config.queues["files"].drop_folder)
    log.info("ready")


async def _reload(service: Service) -> None:
    try:
        source = service.config.source
        await service.reload(await asyncio.to_thread(load_config, source) if source else service.config)
        log.info("reloaded the configuration")
    except SpoolerError as error:
        log.error("keeping the old configuration: %s", error)

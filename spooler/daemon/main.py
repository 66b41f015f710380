"""Start the service and its listeners, and run until told to stop."""

import asyncio
import logging
import signal
from contextlib import AsyncExitStack

from spooler.config.loading import load_config
from spooler.config.model import Config
from spooler.daemon import reload_socket
from spooler.daemon.systemd import Notifier, passed_sockets
from spooler.errors import SpoolerError
from spooler.intake.drop.watcher import drop_folders
from spooler.intake.network import Network
from spooler.queue.service import Service
from spooler.server.http import Routes
from spooler.web.app import add_routes

log = logging.getLogger("spooler")

# Each adds its routes to the one HTTP application.
ROUTES: list[Routes] = [add_routes]


async def serve(config: Config) -> None:
    notifier, sockets = Notifier(), passed_sockets()
    signals: asyncio.Queue[int] = asyncio.Queue()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(number, signals.put_nowait, number)
    async with AsyncExitStack() as running:
        running.callback(asyncio.create_task(notifier.keep_alive()).cancel)
        service = await running.enter_async_context(Service(config))
        network = await running.enter_async_context(Network(service, ROUTES, sockets))
        await running.enter_async_context(drop_folders(service))
        one_at_a_time = asyncio.Lock()

        async def reload() -> SpoolerError | None:
            async with one_at_a_time:
                error = await _reload(service, network)
            notifier.ready(f"keeping the old configuration: {error}" if error else _status(network))
            return error

        await running.enter_async_context(reload_socket.answering(reload))
        _introduce(config, network)
        notifier.ready(_status(network))
        while await signals.get() == signal.SIGHUP:
            notifier.reloading()
            await reload()
        await one_at_a_time.acquire()  # a reload that is under way ends first, and no other begins
        notifier.stopping()
        log.info("stopping")


def _status(network: Network) -> str:
    return f"listening on {', '.join(network.urls()) or 'no port'}"


def _introduce(config: Config, network: Network) -> None:
    log.info("%s", _status(network))
    for name, queue in config.queues.items():
        dropped = f"; drop files into {queue.drop_folder}" if queue.drop_folder else ""
        log.info("queue %s prints to %s%s", name, queue.printer, dropped)
    if not config.source:
        log.info("try: cp some.pdf %s/", config.queues["files"].drop_folder)
    log.info("ready")


async def _reload(service: Service, network: Network) -> SpoolerError | None:
    """Read the configuration again and apply it. Return the error if it is rejected."""
    try:
        source = service.config.source
        config = await asyncio.to_thread(load_config, source) if source else service.config
        async with network.changing(config):
            await service.reload(config)
    except SpoolerError as error:
        log.error("keeping the old configuration: %s", error)
        return error
    log.info("reloaded the configuration")
    return None

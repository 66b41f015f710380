"""Keep a pool of warm, confined worker processes, and run tasks in them."""

import asyncio
import logging
import os
import pickle
import shutil
import signal
import socket
import stat
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from spooler import errors
from spooler.base import faults
from spooler.base.files import one_line
from spooler.base.shipped import shipped_folder
from spooler.config.model import Config
from spooler.errors import ConversionError, LimitError, PrinterUnavailableError
from spooler.printers import driver
from spooler.printers.devices import device_class
from spooler.queue.spool import Spool, explained
from spooler.queue.workers.sandbox import Confinement

log = logging.getLogger("spooler.workers")

SYSTEM_FILES = (
    "/usr /bin /lib /lib64 /nix/store /etc/fonts /etc/ld.so.cache /etc/localtime /etc/papersize"
    " /etc/mime.types /var/cache/fontconfig /var/lib/ghostscript /dev/urandom"
    " /proc/self /sys/devices/system/cpu ~/.fonts ~/.local/share/fonts ~/.config/fontconfig"
    " /etc/foomatic /etc/ghostscript /etc/perl /etc/hp /etc/opt"  # the settings of printers' drivers
)
TUNING = {
    "OPENBLAS_NUM_THREADS": "1",
    "MALLOC_ARENA_MAX": "2",
    "GLIBC_TUNABLES": "glibc.malloc.mxfast=0",  # with fast bins, freeing a book's many small objects is slow
}
ENVIRONMENT = ("PATH", "HOME", "LANG", "LC_", "TZ", "PAPER", "PYTHON", "LD_", "XDG_", "FONTCONFIG_")
DRIVER_FOLDERS = ("CUPS_SERVERBIN", "CUPS_DATADIR")
LARGEST_ANSWER = 256_000_000
RETIRE_AT_TASKS = 5_000
RETIRE_AT_BYTES = 500_000_000  # the C libraries do not give memory back
Progress = Callable[[int, int], None]


class OutputWatcher(NamedTuple):
    """The callbacks for a task that gives its output away while it still writes it."""

    begun: Callable[[Any], None]  # with what the task says of the output, which is now in its place
    grown: Callable[[int, int], None]  # with the output's size, and the printed sides that it holds


class WorkerCrashError(ConversionError):
    """The process died, which may or may not be the document's doing."""


def _configured_files(config: Config) -> list[Path]:
    ppds = [q.ppd for q in config.queues.values() if q.ppd and device_class(q.printer.scheme).needs_driver]
    return [
        *config.overlays.values(),
        *(Path(font) for font in config.fonts.values() if "/" in font),
        *(file for ppd in ppds for file in driver.installed_files(ppd)),
    ]


def _confinement(config: Config, spool: Spool, folder: Path) -> Confinement:
    python = [sys.prefix, sys.base_prefix, *(path for path in sys.path if path.endswith("-packages"))]
    data = [*os.environ.get("XDG_DATA_DIRS", "").split(":"), os.environ.get("XDG_DATA_HOME", "")]
    readable = [
        *(Path(os.path.expanduser(path)) for path in SYSTEM_FILES.split()),
        *(Path(path) for path in python + os.environ.get("PYTHONPATH", "").split(":") if path),
        *(Path(path, "fonts") for path in data if path),
        *_configured_files(config),
        *(Path(path) for name, path in os.environ.items() if name.startswith("FONTCONFIG_") and path),
        *(Path(os.environ[name]) for name in DRIVER_FOLDERS if os.environ.get(name)),
        Path(errors.__file__).parent,
        shipped_folder("procsets"),
        folder / "in",
    ]
    private = [config.state_dir, config.source, config.tls and config.tls.key]
    for queue in config.queues.values():
        private += [queue.drop_folder, queue.printer.folder]
    return Confinement(
        config.limits.job_memory,
        config.limits.output_bytes,
        tuple(readable),
        tuple(path for path in private if path),
        (folder / "out", spool.cache, Path(os.devnull)),
    )


def _named_files(config: Config) -> list[int]:
    """Return the inodes of the configured files.

    Landlock allows a file and not its name, so a replaced overlay or filter needs a new worker.
    """
    inodes = []
    for path in _configured_files(config):
        with suppress(OSError):
            inodes.append(os.stat(path).st_ino)
    return inodes


class Worker:
    """The daemon's handle on one worker process.

    The process sees only its own folder: documents are linked into in/, and what it makes is taken from
    out/.
    """

    def __init__(self, config: Config, spool: Spool) -> None:
        self.config, self.spool = config, spool
        self.folder = spool.scratch()
        self.tasks = 0
        self._has_output = True  # whether the running task's output is still in out/
        self.named_files = _named_files(config)
        self.lacking: list[str] = []

    async def start(self) -> None:
        for name in ("in", "out"):
            (self.folder / name).mkdir(parents=True)
        passed = (*ENVIRONMENT, *DRIVER_FOLDERS, faults.STRICT)
        environment = {name: value for name, value in os.environ.items() if name.startswith(passed)}
        environment |= {"TMPDIR": str(self.folder / "out"), "XDG_CACHE_HOME": str(self.spool.cache)}
        environment |= TUNING
        ours, theirs = socket.socketpair()
        with theirs:
            self._reader, self._writer = await asyncio.open_unix_connection(sock=ours)
            self.process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-m", "spooler.queue.workers.process", str(theirs.fileno())),
                stdin=asyncio.subprocess.DEVNULL,
                stdout=asyncio.subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=environment,
                cwd=self.folder / "out",
                start_new_session=True,
                umask=0o077,
            )
        self._writer.write(pickle.dumps(_confinement(self.config, self.spool, self.folder)))

    async def _receive(self) -> tuple[str, Any]:
        try:
            size = int.from_bytes(await self._reader.readexactly(4))
            if size > LARGEST_ANSWER:
                raise ConversionError("the converter's answer is too large")
            return msgspec.msgpack.decode(await self._reader.readexactly(size), type=tuple[str, Any])
        except (EOFError, ConnectionError, msgspec.DecodeError):
            with suppress(TimeoutError):
                async with asyncio.timeout(1):
                    await self.process.wait()
            code = self.process.returncode or 0
            how = signal.strsignal(-code) if code < 0 else f"exit code {code}"
            raise WorkerCrashError(f"the converter crashed ({how})") from None

    async def call(
        self,
        function: str,
        arguments: Sequence[Any],
        progress: Progress | None,
        output: Path | None = None,
        watcher: OutputWatcher | None = None,
    ) -> tuple[str, Any]:
        self._writer.write(pickle.dumps((function, arguments)))
        self.tasks += 1
        self._has_output = True
        while True:
            kind, value = await self._receive()
            if kind == "ready":
                self.lacking = value
            elif kind == "faults":  # the worker has logged them, and its word for their names is not taken
                faults.counts["in a worker"] += max(0, int(value))
            elif kind == "begun" and output and watcher:
                with explained(self.folder):
                    self.take_output(output)  # the task goes on writing to the file that it has open
                watcher.begun(value)
            elif kind == "grown" and watcher:
                watcher.grown(int(value[0]), int(value[1]))
            elif kind != "progress":
                return kind, value
            elif progress:
                progress(int(value[0]), int(value[1]))

    def lend(self, documents: Sequence[Path]) -> list[Path]:
        links = [self.folder / "in" / str(number) for number in range(len(documents))]
        for document, link in zip(documents, links, strict=True):
            try:
                os.link(document, link)
            except OSError:  # another file system, or one without links
                shutil.copyfile(document, link)
        return links

    def take_output(self, target: Path) -> None:
        if not self._has_output:
            return
        self._has_output = False
        (self.folder / "out" / "output").rename(target)
        if not stat.S_ISREG(target.lstat().st_mode):
            raise ConversionError("the converter's output is no file")

    def clear(self) -> None:
        for path in (*(self.folder / "in").iterdir(), *(self.folder / "out").iterdir()):
            shutil.rmtree(path) if stat.S_ISDIR(path.lstat().st_mode) else path.unlink()

    async def stop(self) -> None:
        if hasattr(self, "_writer"):
            self._writer.close()
        if hasattr(self, "process"):
            if self.process.returncode is None:
                with suppress(ProcessLookupError):
                    os.killpg(self.process.pid, signal.SIGKILL)  # the group, for raster helpers and filters
            await self.process.wait()
        shutil.rmtree(self.folder, ignore_errors=True)


class Workers:
    """The pool. It starts workers on demand, reuses them, and replaces those that failed or grew large."""

    def __init__(self, config: Config, spool: Spool) -> None:
        self.config, self._spool = config, spool
        self._idle: list[Worker] = []
        self._slots = asyncio.Semaphore(config.workers)
        self._aside = asyncio.Semaphore(self.share)
        self._stopping: set[asyncio.Task[None]] = set()
        self._warned = False

    @property
    def share(self) -> int:
        """How many workers one queue may use at once. One stays for the others."""
        return max(1, self.config.workers - 1)

    def reconfigure(self, config: Config) -> None:
        """Retire the idle workers, since new limits, fonts and overlays need a new confinement."""
        if config.workers != self.config.workers:
            self._slots = asyncio.Semaphore(config.workers)
        self.config = config
        while self._idle:
            self._retire(self._idle.pop())

    async def warm(self) -> None:
        """Have one worker ready for the first job. The others start when they are needed."""
        if not self._idle:
            self._idle.append(await self._start())

    async def close(self) -> None:
        while self._idle:
            self._retire(self._idle.pop())
        await asyncio.gather(*self._stopping)

    async def _start(self) -> Worker:
        worker = Worker(self.config, self._spool)
        try:
            await worker.start()
        except BaseException as error:
            self._retire(worker)
            if isinstance(error, OSError):  # no fault of the job, which therefore waits
                raise PrinterUnavailableError(
                    f"no worker can be started: {error.strerror}", "other"
                ) from None
            raise
        return worker

    def _retire(self, worker: Worker) -> None:
        task = asyncio.create_task(worker.stop())
        self._stopping.add(task)
        task.add_done_callback(self._stopping.discard)

    async def _take(self) -> Worker:
        while self._idle:
            worker = self._idle.pop()
            if worker.process.returncode is None and worker.named_files == _named_files(self.config):
                return worker
            self._retire(worker)
        return await self._start()

    async def run(
        self,
        function: str,
        documents: Sequence[Path],
        *arguments: Any,
        output: Path | None = None,
        progress: Progress | None = None,
        watcher: OutputWatcher | None = None,
    ) -> Any:
        """Call `module:name` with the documents' paths and the arguments. Cancelling kills the worker.

        The file `output` that the task writes in its working folder is moved to the path of that name:
        at the task's end, or when it tells `watcher` that it has begun.
        """
        async with self._slots:
            worker, reusable = await self._take(), False
            seconds = self.config.limits.job_time
            try:
                with explained(worker.folder):
                    links = worker.lend(documents)
                async with asyncio.timeout(seconds):
                    kind, value = await worker.call(function, (links, *arguments), progress, output, watcher)
                self._warn(worker)
                with explained(worker.folder):
                    if kind == "result" and output:
                        worker.take_output(output)
                    worker.clear()
                if kind == "error":
                    error = _error(*value)
                    reusable = not isinstance(error, LimitError | ConversionError)
                    raise error
                reusable = value[1] < RETIRE_AT_BYTES and worker.tasks < RETIRE_AT_TASKS
                return value[0]
            except TimeoutError:
                raise LimitError(
                    f"the time to convert it is past the limit job_time ({seconds:g} s)"
                ) from None
            finally:
                if reusable and worker.config is self.config:
                    self._idle.append(worker)
                else:
                    self._retire(worker)

    async def run_aside(self, function: str, documents: Sequence[Path], *arguments: Any) -> Any:
        """Run a task that is no print job, such as a preview, without crowding print jobs out."""
        async with self._aside:
            return await self.run(function, documents, *arguments)

    def _warn(self, worker: Worker) -> None:
        if worker.lacking and not self._warned:
            self._warned = True
            log.warning("workers run without %s, which this system lacks", " and ".join(worker.lacking))


def _error(name: str, message: str, advice: str = "") -> errors.SpoolerError:
    kind = getattr(errors, name, None)
    known = isinstance(kind, type) and issubclass(kind, errors.SpoolerError)
    error: errors.SpoolerError = (kind if kind and known else ConversionError)(one_line(message, 1000))
    error.advice = one_line(advice, 1000)
    return error

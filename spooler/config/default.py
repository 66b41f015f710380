"""The configuration of a daemon that is given none."""

import re
from pathlib import Path

from spooler.config.loading import with_added
from spooler.config.model import Config, QueueConfig
from spooler.printers.address import Address
from spooler.printers.cups import local_printers

SUBFOLDERS = {"duplex": {"sides": "two-sided-long-edge"}, "booklet": {"booklet": "true"}}


def default_config(base: Path) -> Config:
    """Make a queue `files` that prints into a folder, and one for each CUPS printer, all under base/var."""
    state = base.absolute() / "var"
    printers = {"files": Address("file", str(state / "out"))}
    for printer in local_printers():
        name = re.sub(r"^\W|[^\w.-]", "_", printer)[:55]
        while name in printers:
            name += "_"
        printers[name] = Address("cups", printer)
    queues = {
        name: QueueConfig(printer, drop_folder=state / "drop" / name, subfolders=SUBFOLDERS)
        for name, printer in printers.items()
    }
    return with_added(Config(state_dir=state, queues=queues))

"""`spooler serve`: run the daemon."""

from pathlib import Path

import click

from spooler.cli.common import examples


@click.command(epilog=examples("serve", "serve --config office.yaml"))
@click.option("--config", "path", type=click.Path(path_type=Path), help="The configuration file.")
def serve(path: Path | None) -> None:
    """Run the daemon.

    Without --config it reads the file that SPOOLER_CONFIG names, ./spooler.yaml or
    /etc/spooler/spooler.yaml. With none of these it keeps its state, drop folders and output in ./var.
    """
    import asyncio
    import logging

    from spooler.config.default import default_config
    from spooler.config.loading import find_config, load_config
    from spooler.daemon import main as daemon

    logging.basicConfig(format="%(message)s", level=logging.WARNING)
    logging.getLogger("spooler").setLevel(logging.INFO)
    found = find_config(path)
    asyncio.run(daemon.serve(load_config(found) if found else default_config(Path.cwd())))

"""`spooler serve`: run the daemon."""

from pathlib import Path

import click

from spooler.cli.common import examples


@click.command(epilog=examples("serve", "serve --config office.yaml"))
@click.option("--config", "path", type=click.Path(path_type=Path), help="The configuration file.")
@click.option("--request-reload", is_flag=True, hidden=True)  # the unit's ExecReload
def serve(path: Path | None, request_reload: bool) -> None:
    """Run the daemon.

    Without --config it reads the file that SPOOLER_CONFIG names, ./spooler.yaml or
    /etc/spooler/spooler.yaml. With none of these it keeps its state, drop folders and output in ./var.
    """
    if request_reload:
        from spooler.daemon import reload_socket

        reload_socket.request_reload()
        return
    import asyncio
    import logging

    from spooler.config.default import default_config
    from spooler.config.loading import find_config, load_config
    from spooler.daemon import main as daemon

    logging.basicConfig(format="%(message)s", level=logging.WARNING)
    logging.getLogger("spooler").setLevel(logging.INFO)
    found = find_config(path)
    asyncio.run(daemon.serve(load_config(found) if found else default_config(Path.cwd())))

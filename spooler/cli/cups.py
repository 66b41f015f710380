"""The commands behind the backend and the filters that `spooler install` gives to CUPS."""

import sys

import click

from spooler.cli.common import for_one_job


@click.command(hidden=True)
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
def cups_backend(arguments: tuple[str, ...]) -> None:
    """Run as backend(7) describes."""
    from spooler.intake.cups.backend import main

    sys.exit(int(main(arguments)))


@click.command(hidden=True)
@click.option("--monitor", is_flag=True, help="Pass a finished job on, and report what becomes of it.")
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
def cups_filter(monitor: bool, arguments: tuple[str, ...]) -> None:
    """Run as filter(7) describes."""
    for_one_job()
    if monitor:
        from spooler.intake.cups.monitor import main
    else:
        from spooler.intake.cups.filter import main

    sys.exit(main(arguments))

"""The commands behind the backend and the filter that `spooler install` gives to CUPS."""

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
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
def cups_filter(arguments: tuple[str, ...]) -> None:
    """Run as filter(7) describes."""
    for_one_job()
    from spooler.intake.cups.filter import main

    sys.exit(main(arguments))

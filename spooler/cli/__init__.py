"""The `spooler` command. Each subcommand is imported only when it is used, to keep start-up short."""

from importlib import import_module
from typing import Any

import click

from spooler.errors import SpoolerError

# A command's name, to the module that defines it and its name there.
COMMANDS = {
    "convert": "spooler.cli.convert:convert",
    "serve": "spooler.cli.serve:serve",
    "install": "spooler.cli.install:install",
    "cups-backend": "spooler.cli.cups:cups_backend",
    "cups-filter": "spooler.cli.cups:cups_filter",
}


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module, _, name = COMMANDS[cmd_name].partition(":")
        command: click.Command = getattr(import_module(module), name)
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except SpoolerError as error:
            click.echo(f"spooler: {error}\n{error.advice}", err=True)
            ctx.exit(error.exit_code)


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="spooler")
def main() -> None:
    """Print PDF on PostScript and raster printers."""

"""The `spooler` command. Each subcommand is imported only when it is used, to keep start-up short."""

from importlib import import_module
from typing import Any

import click

from spooler.cli.common import WANTS_JSON, echo_json, error_fields, examples
from spooler.errors import SpoolerError

# This maps each command to the module and the function that define it.
COMMANDS = {
    "print": "spooler.cli.printing:print_files",
    "jobs": "spooler.cli.jobs:jobs",
    "queues": "spooler.cli.queues:queues",
    "cancel": "spooler.cli.jobs:cancel",
    "hold": "spooler.cli.jobs:hold",
    "release": "spooler.cli.jobs:release",
    "retry": "spooler.cli.jobs:retry",
    "move": "spooler.cli.jobs:move",
    "pause": "spooler.cli.queues:pause",
    "resume": "spooler.cli.queues:resume",
    "discover": "spooler.cli.adding:discover",
    "add": "spooler.cli.adding:add",
    "remove": "spooler.cli.adding:remove",
    "test-page": "spooler.cli.adding:test_page",
    "login": "spooler.cli.tokens:login",
    "logout": "spooler.cli.tokens:logout",
    "tokens": "spooler.cli.tokens:tokens",
    "users": "spooler.cli.users:users",
    "convert": "spooler.cli.convert:convert",
    "serve": "spooler.cli.serve:serve",
    "check": "spooler.cli.check:check",
    "install": "spooler.cli.install:install",
    "cups-backend": "spooler.cli.cups:cups_backend",
    "cups-filter": "spooler.cli.cups:cups_filter",
}


class Commands(click.Group):
    """The group of subcommands. It imports each on demand, and turns our errors into exit codes."""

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
            if ctx.meta.get(WANTS_JSON):
                echo_json({"error": error_fields(error)})
            ctx.exit(error.exit_code)
        except (KeyboardInterrupt, click.Abort):
            ctx.exit(130)  # as a shell reports SIGINT


EXAMPLES = examples(
    "serve", "print report.pdf -d office --wait", "jobs --all", "convert report.pdf report.ps"
)
COMPLETION = """\b
Completion, for ~/.bashrc (in zsh, write zsh_source):
  eval "$(_SPOOLER_COMPLETE=bash_source spooler)"
"""


@click.group(
    cls=Commands, epilog=f"{EXAMPLES}\n{COMPLETION}", context_settings={"help_option_names": ["-h", "--help"]}
)
@click.version_option(package_name="spooler")
def main() -> None:
    """Print PDF on PostScript and raster printers."""

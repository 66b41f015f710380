"""`spooler install`: set up the system service, and the backend and the filter for CUPS."""

from pathlib import Path

import click

from spooler.cli.common import examples

EXAMPLES = examples("install --dry-run", "install --root ./image --no-filter", "install --uninstall")
NEXT_STEPS = """
Next:
  systemctl enable --now spooler      (after an upgrade: systemctl restart spooler)
  systemctl try-restart cups
  spooler add NAME ADDRESS            (`spooler discover` lists the printers nearby)"""


@click.command(epilog=EXAMPLES)
@click.option("--dry-run", is_flag=True, help="Say what would be done, and do none of it.")
@click.option(
    "--root",
    default="/",
    type=click.Path(path_type=Path),
    help="Work under this folder, and run no commands.",
)
@click.option(
    "--filter/--no-filter",
    "with_filter",
    default=None,
    help="Convert for CUPS's PostScript queues, or leave them to pdftops. The choice is remembered.",
)
@click.option("--uninstall", is_flag=True, help="Remove it all, except the jobs and an edited configuration.")
def install(dry_run: bool, root: Path, with_filter: bool | None, uninstall: bool) -> None:
    """Install the service, its configuration, and the backend and the filter for CUPS.

    A configuration that exists is never overwritten. Run it again after you add folders or ports to the
    configuration, so that the units allow them.
    """
    from spooler.install import steps

    planned = steps.removal(root) if uninstall else steps.installation(root, with_filter=with_filter)
    for step in planned:
        click.echo(f"would {step.words}" if dry_run and step.act else step.words)
        if not dry_run:
            step.take()
    if not dry_run and steps.is_live(root):
        click.echo("\nNext:\n  systemctl try-restart cups" if uninstall else NEXT_STEPS)

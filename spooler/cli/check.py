"""`spooler check`: examine an installation, and say how to mend what is wrong."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from spooler.cli.common import echo_json, examples, json_option, say, wants_json
from spooler.errors import ConfigurationError

if TYPE_CHECKING:
    from spooler.cli.checks import Finding

_COLORS = {"ok": "green", "warning": "yellow", "error": "red"}


@click.command(epilog=examples("check", "check --config /etc/spooler/spooler.yaml --json"))
@json_option
@click.option(
    "--config", "named", type=click.Path(path_type=Path, readable=False), help="The configuration file."
)
def check(named: Path | None) -> None:
    """Examine configuration, folders, printers and fonts.

    It needs no daemon, prints nothing and changes nothing. Run it as the daemon's user. It exits with 0 if it
    finds warnings at most, with 3 if the configuration cannot be read, and with 1 for any other error.
    """

    findings = []
    for finding in _findings(named):
        findings.append(finding)
        if not wants_json():
            _show(finding)
    errors = [finding for finding in findings if finding.level == "error"]
    warnings = sum(finding.level == "warning" for finding in findings)
    if wants_json():
        echo_json({"ok": not errors, "findings": [asdict(finding) for finding in findings]})
    say(f"Errors: {len(errors)}. Warnings: {warnings}." if errors or warnings else "All is well.")
    if errors:
        click.get_current_context().exit(
            ConfigurationError.exit_code if errors[0].subject == "configuration" else 1
        )


def _show(finding: "Finding") -> None:
    click.secho(f"{finding.level:9}", fg=_COLORS[finding.level], nl=False)
    say(f"{finding.subject}: {finding.message}")
    if finding.advice:
        click.echo(f"{'':9}", nl=False)
        say(f"To mend: {finding.advice}")


def _findings(named: Path | None) -> Iterator["Finding"]:
    import asyncio
    import shutil
    import tempfile

    from spooler.cli.checks import Finding, folders, fonts, printers, quotas, service
    from spooler.config.default import default_config
    from spooler.config.loading import find_config, load_config

    try:
        file = find_config(named)
        config = load_config(file) if file else default_config(Path.cwd())
    except ConfigurationError as error:
        yield Finding("error", "configuration", str(error), error.advice)
        return
    yield Finding("ok", "configuration", str(config.source or "no file, so the defaults apply"))
    yield from folders.check_folders(config)
    yield from service.check_access(config)
    yield from service.check_overlays(config)
    with tempfile.TemporaryDirectory() as scratch:
        with suppress(OSError):
            shutil.copytree(config.state_dir / "printer-certificates", Path(scratch, "printer-certificates"))
        found, printer_fonts = asyncio.run(printers.check_printers(config, Path(scratch)))
        found += asyncio.run(quotas.check_quotas(config, Path(scratch)))
    for finding in found:
        yield replace(finding, message=finding.message.replace(scratch, str(config.state_dir)))
    yield from fonts.check_fonts(config, printer_fonts)
    yield from service.check_daemon(config, {one.subject for one in found if one.level == "error"})

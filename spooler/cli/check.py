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
@click.option("--here", is_flag=True, hidden=True)  # given to the run inside the service's sandbox
def check(named: Path | None, here: bool) -> None:
    """Examine configuration, folders, printers and fonts.

    It needs no daemon, prints nothing and changes nothing. For the system service, run it with sudo: it
    then looks as the service's user, from inside the service's sandbox. It exits with 0 if it finds warnings
    at most, with 3 if the configuration cannot be read, and with 1 for any other error.
    """

    findings = []
    for finding in _findings(named) if here else _as_the_service_sees(named):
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


def _as_the_service_sees(named: Path | None) -> Iterator["Finding"]:
    """Yield the findings, taking the sandbox into account if the configuration is the service's."""
    from spooler.cli.checks import Finding, sandbox
    from spooler.config.loading import find_config, load_config
    from spooler.install.unit import Sandbox

    file = find_config(named)
    if not file or not (unit := Sandbox.for_configuration(file)):
        yield from _findings(named)
        return
    try:
        unreachable = list(sandbox.check_paths(load_config(file), unit))
    except ConfigurationError:
        yield from _findings(named)
        return
    inside = sandbox.check_inside(file, unit) if sandbox.can_enter(unit) else None
    # What else is found about a path that is out of reach only follows from that.
    explained = {finding.subject for finding in unreachable}
    yield from (finding for finding in inside or _findings(named) if finding.subject not in explained)
    yield from unreachable
    if inside:
        yield Finding("ok", "sandbox", "these checks ran as the service's user, inside its sandbox")
    elif sandbox.can_enter(unit):
        message = "the checks could not be run inside it, so permissions are those of root"
        yield Finding("warning", "sandbox", message, "Run `sudo -u spooler spooler check`.")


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

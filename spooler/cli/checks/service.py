"""Check the daemon itself, and the files that it loads only when a job or a client needs them."""

from collections.abc import Collection, Iterator
from typing import Any

from spooler.accounts.users import Users
from spooler.base.faults import record_fault
from spooler.cli.checks import Finding
from spooler.cli.connection import Connection, path
from spooler.config.model import Config
from spooler.config.sign_in import SignIn
from spooler.errors import DaemonUnavailableError, FileAccessError, NotAllowedError, SpoolerError
from spooler.server.access import is_local
from spooler.server.tls import server_context

_RELOAD = "Reload it with SIGHUP or `systemctl reload spooler`."


def check_daemon(config: Config, faulty: Collection[str]) -> Iterator[Finding]:
    """Check that the daemon runs with this configuration, and report its queues' problems.

    `faulty` holds the subjects that already have an error, which is not reported a second time.
    """
    daemon = Connection.of(config)
    daemon.may_prompt, daemon.patience = False, 5
    try:
        answer = daemon.get(path("queues"))
    except DaemonUnavailableError as error:
        yield Finding("warning", "daemon", str(error), error.advice)
        return
    except NotAllowedError as error:
        yield Finding("warning", "daemon", f"{daemon} refuses this configuration's access: {error}", _RELOAD)
        return
    except SpoolerError:
        answer = None
    except (LookupError, TypeError) as error:
        record_fault(error, "the daemon is taken for another program")
        answer = None
    if (queues := _queues_by_name(answer)) is None:
        yield Finding("error", "daemon", f"another program listens at {daemon}", "Give listen another port.")
        return
    yield Finding("ok", "daemon", f"running at {daemon}")
    configured = {name: str(queue.printer) for name, queue in config.queues.items()}
    if configured != {name: queue["printer"] for name, queue in queues.items()}:
        yield Finding("warning", "daemon", "it runs with other queues than this configuration has", _RELOAD)
    for name, queue in queues.items():
        if queue["paused"]:
            yield Finding("warning", f"{name}: queue", "it is paused", f"spooler resume {name}")
        elif queue["advice"] and f"{name}: printer" not in faulty:
            advice = queue["advice"].replace("Run `spooler check`.", "").strip()
            yield Finding("warning", f"{name}: queue", queue["message"], advice)


def _queues_by_name(answer: Any) -> dict[str, Any] | None:
    """Index the API's list of queues. Return None if the answer has another shape, and so is not ours."""
    try:
        return {queue["name"]: queue for queue in answer["queues"]}
    except (LookupError, TypeError):
        return None


def check_access(config: Config) -> Iterator[Finding]:
    wide = any(place.host != "localhost" and not is_local(place.host) for place in config.listen)
    if wide and config.password and not config.tls:
        yield Finding("warning", "access", "the password crosses the network unencrypted", "Add `tls: yes`.")
    if config.tls and config.tls.certificate:
        try:
            server_context(config)
        except SpoolerError as error:
            yield Finding("error", "access", str(error), error.advice)
    if config.sign_in:
        yield from _check_sign_in(config, config.sign_in)


def _check_sign_in(config: Config, sign_in: SignIn) -> Iterator[Finding]:
    for name, queue in config.queues.items():
        if queue.sign_in and queue.raw:
            advice = "Remove raw, or give such senders a queue of their own."
            yield Finding("warning", f"{name}: queue", "its raw port refuses every job", advice)
    try:
        if sign_in.ldap:
            from spooler.accounts.directory import Directory  # python-ldap is optional

            Directory(sign_in.ldap).check()
            yield Finding("ok", "sign-in", "the directory answers over TLS")
        accounts = Users(config.state_dir).all()
    except FileAccessError as error:
        yield Finding("warning", "sign-in", str(error), "Run the check with sudo.")
    except SpoolerError as error:
        yield Finding("error", "sign-in", str(error), error.advice)
    else:
        if not (
            sign_in.ldap or config.password or any(one.groups & sign_in.administrators for one in accounts)
        ):
            advice = f"spooler users add NAME --group {min(sign_in.administrators)}"
            yield Finding("warning", "sign-in", "no user is an administrator", advice)


def check_overlays(config: Config) -> Iterator[Finding]:
    for name, file in config.overlays.items():
        from spooler.pdf.document import open_document

        try:
            with open_document(file, limits=config.settings.limits):
                yield Finding("ok", f"overlay {name}", str(file))
        except SpoolerError as error:
            yield Finding(
                "error", f"overlay {name}", f"{file}: {error}", "Name a PDF that needs no password."
            )

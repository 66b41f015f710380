"""Every route and every IPP operation, tried as each kind of person."""

import re

import pytest

from spooler.daemon.main import ROUTES
from spooler.intake.ipp.endpoint import routes as ipp_routes
from spooler.ipp import codec
from spooler.ipp.codes import GroupTag, Operation, Status
from spooler.server.http import application
from tests.support.accounts import MASTER, basic, password_of, with_password, with_session, with_token
from tests.support.daemon import letter, service
from tests.support.network import Ipp
from tests.support.web import Caller

# The job in each request is ann's, on the queue `office`.
OWNER = {"owner", "owner's token", "owner's session"}
ADMINISTRATORS = {"administrator", "password holder"}
PERMITTED = OWNER | {"colleague", "administrator"}
ACCOUNTS = PERMITTED | {"outside the group", "denied by name"}
KNOWN = ACCOUNTS | ADMINISTRATORS
ANYBODY = KNOWN | {"stranger", "claims the owner's name"}
EVERYBODY = ANYBODY | {"wrong password", "revoked token"}
STEERING = OWNER | ADMINISTRATORS
TITLE = "Ann-private-title"

# Method, path, body, who gets past the access rules, and the status that they get.
# Routes that would search the network or change the queues get a request that fails harmlessly.
TABLE = [
    *(
        ("GET", path, None, ANYBODY, 200)
        for path in (
            "/",
            "/history",
            "/history?search=private",
            "/history?user=ann",
            "/jobs/{job}",
            "/printers/office",
            "/page/options?queue=office",
            "/sign-in",
            "/static/style.css",
            "/ipp/icon-48.png",
            "/metrics",
            "/health",
            "/api/queues",
            "/api/queues/office",
            "/api/jobs",
            "/api/jobs?user=ann",
            "/api/jobs/{job}",
        )
    ),
    ("GET", "/page/events", None, ANYBODY, 200),
    ("GET", "/ipp/print/office", None, ANYBODY, 303),
    ("GET", "/printers", None, ANYBODY, 303),
    ("POST", "/page/drafts", b"text", ANYBODY, 201),
    ("DELETE", "/page/drafts/none", None, ANYBODY, 204),
    ("GET", "/page/drafts/none?queue=office", None, PERMITTED, 404),
    ("POST", "/api/queues/open/jobs?job-hold-until=indefinite", b"text", ANYBODY, 201),
    ("POST", "/api/queues/hall/jobs?job-hold-until=indefinite", b"text", ACCOUNTS, 201),
    ("POST", "/api/queues/office/jobs", b"text", PERMITTED, 201),
    ("GET", "/api/jobs/{job}/report", None, STEERING, 200),
    ("GET", "/page/jobs/{job}/sheets?document=9", None, STEERING, 400),
    ("POST", "/api/jobs/{job}/cancel", None, STEERING, 200),
    ("POST", "/api/jobs/{job}/hold", None, STEERING, 200),
    ("POST", "/api/jobs/{job}/release", None, STEERING, 200),
    ("POST", "/api/jobs/{job}/retry", None, STEERING, 409),
    ("POST", "/api/jobs/{job}/move", {"queue": "hall"}, STEERING, 200),
    ("POST", "/api/jobs/cancel", {"jobs": []}, ANYBODY, 200),
    ("POST", "/api/queues/office/pause", None, ADMINISTRATORS, 200),
    ("POST", "/api/queues/open/resume", None, ADMINISTRATORS, 200),
    ("GET", "/usage", None, ADMINISTRATORS, 200),
    ("GET", "/api/usage", None, ADMINISTRATORS, 200),
    ("GET", "/api/usage.csv", None, ADMINISTRATORS, 200),
    ("GET", "/add-printer", None, ADMINISTRATORS, 200),
    ("GET", "/api/printers", None, ADMINISTRATORS, None),  # not tried as those who would start a discovery
    ("POST", "/api/printers/probe", {}, ADMINISTRATORS, 400),
    ("POST", "/api/printers/reload", None, ADMINISTRATORS, 200),
    ("POST", "/api/queues", {}, ADMINISTRATORS, 400),
    ("DELETE", "/api/queues/none", None, ADMINISTRATORS, 404),
    ("POST", "/api/queues/office/test-page", None, {"administrator"}, 201),
    ("POST", "/sign-in", "name=bob&password=p%C3%A4ssword%3Aof+bob", ANYBODY, 303),
    ("POST", "/sign-out", None, ANYBODY, 303),
    ("GET", "/account", None, KNOWN, 200),
    ("POST", "/account", "name=x", ACCOUNTS - {"owner's token"}, 200),
    ("POST", "/account", "revoke=none", KNOWN, 404),
    ("GET", "/api/account", None, KNOWN, 200),
    ("GET", "/api/tokens", None, KNOWN, 200),
    ("POST", "/api/tokens", {"name": "x"}, ACCOUNTS - {"owner's token"}, 201),
    ("DELETE", "/api/tokens/none", None, KNOWN, 404),
]
# Each operation's attributes, and who may use it.
OPERATIONS = {
    Operation.PRINT_JOB: ({}, PERMITTED),
    Operation.VALIDATE_JOB: ({}, PERMITTED),
    Operation.CREATE_JOB: ({}, PERMITTED),
    Operation.IDENTIFY_PRINTER: ({}, PERMITTED),
    Operation.SEND_DOCUMENT: ({"last_document": True}, STEERING),
    Operation.CLOSE_JOB: ({}, STEERING),
    Operation.CANCEL_JOB: ({}, STEERING),
    Operation.HOLD_JOB: ({}, STEERING),
    Operation.RELEASE_JOB: ({}, STEERING),
    Operation.CANCEL_MY_JOBS: ({}, KNOWN),
    Operation.GET_JOB_ATTRIBUTES: ({}, ANYBODY),
    Operation.GET_JOBS: ({"requested_attributes": "all"}, ANYBODY),
    Operation.GET_PRINTER_ATTRIBUTES: ({}, ANYBODY),
    Operation.PAUSE_PRINTER: ({}, ADMINISTRATORS),
    Operation.RESUME_PRINTER: ({}, ADMINISTRATORS),
}


@pytest.fixture(scope="module")
def lasting(daemon):
    revoked = with_token(daemon, "ann")
    assert revoked.call("DELETE", f"/api/tokens/{revoked.token['id']}").status == 200
    return {
        "stranger": Caller(daemon),
        "claims the owner's name": Caller(daemon, {"Spooler-User": "ann", "Cookie": "spooler-user=ann"}),
        "revoked token": revoked,
        "owner": with_password(daemon, "ANN", password_of("ann")),
        "owner's token": with_token(daemon, "ann"),
        "colleague": Caller(daemon, basic("bob") | {"Spooler-User": "ann"}),
        "outside the group": with_password(daemon, "pat"),
        "denied by name": with_password(daemon, "dan"),
        "administrator": with_password(daemon, "ida"),
        "password holder": with_password(daemon, "ann", MASTER),
    }


@pytest.fixture
def people(daemon, lasting):
    assert lasting["administrator"].post("/api/queues/office/pause").status == 200  # so that nothing converts
    everybody = lasting | {"owner's session": with_session(daemon, "ann")}
    # Few wrong passwords are checked in a minute, so these come from an address of their own.
    everybody["wrong password"] = with_password(daemon, "eve", "wrong")
    assert set(everybody) == EVERYBODY
    return everybody


def send(daemon, kind, caller, method, path, body=None, headers=None):
    source = "127.0.0.9" if kind == "wrong password" else None
    return Caller(daemon, caller.headers, source).call(method, path, body, headers, "events" not in path)


@pytest.mark.parametrize("row", TABLE, ids=lambda row: f"{row[0]} {row[1]}")
def test_route(daemon, people, row):
    method, path, body, allowed, status = row
    job = people["owner"].submit(hold=True, job_name=TITLE)
    for kind in sorted(people, key=lambda kind: kind in allowed):
        if kind in allowed and status is None:
            continue
        if kind in allowed and method == "POST" and "{job}" in path:
            assert people["owner"].job(job)["state"] == "held"  # whoever was refused has changed nothing
            target = people["owner"].submit(hold=True, job_name=TITLE)
        else:
            target = job
        answer = send(daemon, kind, people[kind], method, path.format(job=target), body)
        to_form = answer.headers.get("Location", "").startswith("/sign-in?")
        if kind in allowed:
            assert (answer.status, to_form) == (status, False), (kind, answer.text)
        elif kind in ACCOUNTS:
            assert answer.status == 403, (kind, answer.text)
        else:
            assert to_form or (answer.status == 401 and "Basic" in answer.headers["WWW-Authenticate"]), kind
        if kind not in STEERING:
            assert TITLE.encode() not in answer.body, kind
        elif path in ("/jobs/{job}", "/api/jobs/{job}", "/api/jobs", "/history?search=private"):
            assert TITLE in answer.text, kind


@pytest.mark.parametrize("operation", Operation, ids=lambda operation: operation.name)
def test_operation(daemon, people, operation):
    (more, allowed), ann = OPERATIONS[operation], Ipp(daemon.port, user="ann")
    ann.headers |= basic("ann")
    for kind, caller in people.items():
        created = ann.ok(Operation.CREATE_JOB, job={"job_hold_until": "indefinite"}, job_name=TITLE)
        job = created.group(GroupTag.JOB).value("job-id")
        request = ann.encode(operation, job_id=job, **more) + letter()
        answer = send(daemon, kind, caller, "POST", ann.path, request, {"Content-Type": "application/ipp"})
        if kind in allowed:
            assert answer.status == 200 and codec.decode(answer.body)[0].code == Status.OK, (
                kind,
                answer.body,
            )
        elif kind in ACCOUNTS:
            assert codec.decode(answer.body)[0].code == Status.NOT_AUTHORIZED, kind
        else:
            assert answer.status == 401 and answer.headers["WWW-Authenticate"].startswith("Basic"), kind
        if kind not in STEERING:
            after = people["owner"].job(job)
            assert TITLE.encode() not in answer.body and (after["state"], after["size"]) == ("held", 0), kind


def test_cancelling_many_takes_only_ones_own(people):
    for kind in ANYBODY:
        job = people["owner"].submit(hold=True)
        cancelled = people[kind].post("/api/jobs/cancel", {"jobs": [job]}).json["cancelled"]
        assert cancelled == ([job] if kind in STEERING else []), kind


def test_a_search_by_user_counts_only_ones_own(people):
    people["owner"].submit(hold=True, job_name=TITLE)
    for kind in ANYBODY:
        assert bool(people[kind].get(f"/api/jobs?user=ann&search={TITLE}").json["total"]) == (
            kind in STEERING
        )


def test_each_route_has_a_row(tmp_path):
    app = application(service(tmp_path), [ipp_routes(None), *ROUTES])
    tried = [(method, path.format(job=1).partition("?")[0]) for method, path, *_ in TABLE]
    missing = []
    for route in app.router.routes():
        info = route.resource.get_info()
        pattern = info["pattern"].pattern if "pattern" in info else info.get("path") or f"{info['prefix']}/.*"
        # A route that lists several actions needs a row for each.
        listed = re.search(r"\(\?P<action>([^)]*)\)", pattern)
        for one in (
            [pattern.replace(listed[0], action) for action in listed[1].split("|")] if listed else [pattern]
        ):
            if route.method != "HEAD" and not any(
                m == route.method and re.fullmatch(one, p) for m, p in tried
            ):
                missing.append(f"{route.method} {one}")
    assert not missing and len(app.router.routes()) > 40

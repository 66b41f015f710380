"""Who may see and do what on the page and in the API."""

from base64 import b64encode

import pytest

from tests.support.daemon import Daemon, letter
from tests.support.web import Caller, locked, spooler


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    with Daemon(tmp_path_factory.mktemp("daemon"), password="pässword") as running:
        yield running


@pytest.fixture
def ann(daemon):
    return Caller(daemon, {"Cookie": "spooler-user=Ann%20M%C3%BCller"})


@pytest.fixture
def bob(daemon):
    return Caller(daemon, {"Spooler-User": "bob"})


@pytest.fixture
def administrator(daemon):
    return Caller(daemon, {"Authorization": "Basic " + b64encode("admin:pässword".encode()).decode()})


def test_others_see_a_job_but_nothing_of_its_name_owner_or_content(ann, bob, administrator):
    failed = ann.ended(ann.submit(locked(), job_name="Dismissal"))["id"]
    held = ann.submit(hold=True, job_name="Dismissal", media="Legal")
    for path in (
        "/",
        "/history",
        "/api/jobs",
        *(f"{api}/jobs/{n}" for api in ("", "/api") for n in (failed, held)),
    ):
        assert all("Dismissal" in caller.get(path).text for caller in (ann, administrator)), path
        seen = bob.get(path)
        assert seen.status == 200
        assert not [word for word in ("Dismissal", "Ann M", "Legal", "encrypted") if word in seen.text], path
    for query in ("search=dismissal", "user=Ann+M%C3%BCller"):
        totals = [caller.get(f"/api/jobs?{query}").json["total"] for caller in (ann, administrator, bob)]
        assert totals == [2, 2, 0]
    for path in (f"/page/jobs/{held}/sheets", f"/api/jobs/{held}/report"):
        assert [caller.get(path).status for caller in (ann, administrator, bob)] == [200, 200, 401]


def test_only_the_owner_and_the_administrator_steer_a_job(ann, bob, administrator):
    number = ann.submit(hold=True)
    for action in ("cancel", "hold", "release", "retry", "move"):
        answer = bob.post(f"/api/jobs/{number}/{action}")
        assert (answer.status, answer.headers["WWW-Authenticate"][:5]) == (401, "Basic")
    assert bob.job(number)["state"] == "held"
    assert ann.post(f"/api/jobs/{number}/cancel").json["state"] == "cancelled"
    assert administrator.post(f"/api/jobs/{number}/retry").status == 200


def test_administration_takes_the_password(ann, administrator):
    calls = [("POST", f"/api/queues/office/{action}") for action in ("pause", "resume")]
    calls += [("GET", path) for path in ("/usage", "/api/usage", "/api/usage.csv", "/sign-in")]
    assert [ann.call(*call).status for call in calls] == [401] * 6
    assert [administrator.call(*call).status for call in calls] == [200] * 5 + [303]


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Host": "other.example"},
    ],
)
def test_another_site_can_do_nothing_even_with_the_password(administrator, headers):
    number = administrator.submit(hold=True)
    for path in (
        "/api/queues/office/jobs",
        "/api/queues/office/pause",
        f"/api/jobs/{number}/release",
        "/page/drafts",
    ):
        assert administrator.post(path, letter(), headers).status == 403
    assert administrator.get("/api/jobs?limit=1").json["jobs"][0] == administrator.job(number)
    assert administrator.job(number)["state"] == "held"


def test_a_foreign_host_reads_nothing_and_no_site_may_frame_the_page(ann):
    for path in ("/", "/api/jobs", "/metrics", "/static/style.css"):
        assert ann.get(path, {"Host": "other.example"}).status == 403
        assert "frame-ancestors 'none'" in ann.get(path).headers["Content-Security-Policy"]


def test_the_command_line_takes_the_password_from_the_file_or_the_environment(daemon):
    assert spooler(daemon, "resume", "office").exit_code == 0
    remote = ("resume", "office", "--server", daemon.url)
    assert spooler(daemon, *remote).exit_code == 19
    assert "wrong" in spooler(daemon, *remote, SPOOLER_PASSWORD="guess").stderr
    assert spooler(daemon, *remote, SPOOLER_PASSWORD="pässword").exit_code == 0

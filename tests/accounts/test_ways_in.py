"""A queue that needs sign-in, as CUPS's clients, a browser, LPD, a raw port and a drop folder meet it."""

import os
import pwd
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from spooler.ipp.codes import Operation
from spooler.queue.job import Job, State
from spooler.server.access import Client
from tests.support.accounts import password_of, with_password, with_token
from tests.support.daemon import files_in, letter
from tests.support.network import Ipp, exchange
from tests.support.web import Caller
from tests.web.test_browser import browser  # noqa: F401

PRINT_JOB = """{ OPERATION Print-Job GROUP operation ATTR charset attributes-charset utf-8
ATTR language attributes-natural-language en ATTR uri printer-uri $uri ATTR name requesting-user-name bob
ATTR name job-name by-ipptool FILE $filename STATUS successful-ok }"""


def named(daemon, title):
    return with_password(daemon, "ida").get(f"/api/jobs?search={title}").json["jobs"]


def test_a_queue_advertises_what_it_needs(daemon):
    wanted = ("uri-authentication-supported", "auth-info-required")
    assert Ipp(daemon.port).printer(*wanted) == {
        wanted[0]: ["basic"] * 2,
        wanted[1]: ["username", "password"],
    }
    assert Ipp(daemon.port, "open").printer(*wanted) == {wanted[0]: ["requesting-user-name"] * 2}


def test_cups_own_client_signs_in_over_tls(daemon, tmp_path):
    (tmp_path / "a.pdf").write_bytes(letter())
    (tmp_path / "print.test").write_text(PRINT_JOB)

    def ipptool(credentials):
        uri = f"ipps://{credentials}127.0.0.1:{daemon.port}/ipp/print/office"
        command = ["ipptool", "-t", "-f", "a.pdf", uri, "print.test"]
        env = daemon.env | {"HOME": str(tmp_path)}
        return subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, start_new_session=True)

    daemon.users.add("cat", "plain-password", ["staff"])
    assert ipptool("").returncode and not named(daemon, "by-ipptool")
    for credentials in ("cat:plain-password@", f"ann:{with_token(daemon, 'ann').token['token']}@"):
        done = ipptool(credentials)
        assert not done.returncode, done.stdout
    assert [job["user"] for job in named(daemon, "by-ipptool")] == ["ann", "cat"]


def test_cups_ipp_backend_is_asked_for_the_password_and_follows_its_job(daemon, tmp_path):
    (file := tmp_path / "a.pdf").write_bytes(letter())

    def backend(**more):
        env = daemon.env | dict.fromkeys(("HOME", "CUPS_SERVERROOT", "CUPS_CACHEDIR"), str(tmp_path)) | more
        env["DEVICE_URI"] = f"ipps://127.0.0.1:{daemon.port}/ipp/print/office?snmp=false"
        env["FINAL_CONTENT_TYPE"] = "application/pdf"
        command = ["/usr/lib/cups/backend/ipp", "1", "laptop-login", "by-cups", "1", "", file]
        return subprocess.run(command, env=env, capture_output=True, text=True, timeout=60)

    refused = backend()
    assert refused.returncode == 2 and "auth-info-required=username,password" in refused.stderr, (
        refused.stderr
    )
    done = backend(AUTH_USERNAME="bob", AUTH_PASSWORD=password_of("bob"))
    assert done.returncode == 0, done.stderr
    assert [(job["user"], job["state"]) for job in named(daemon, "by-cups")] == [("bob", "completed")]


def test_our_cups_backend_has_cups_ask_for_the_password(daemon, tmp_path):
    (file := tmp_path / "a.pdf").write_bytes(letter())

    def backend(**more):
        command = [sys.executable, "-m", "spooler", "cups-backend", "1", "ann", "by-backend", "1", "", file]
        env = daemon.env | {"DEVICE_URI": f"spooler://127.0.0.1:{daemon.port}/office"} | more
        return subprocess.run(command, env=env, capture_output=True, text=True)

    refused = backend()
    assert refused.returncode == 2 and "auth-info-required=username,password" in refused.stderr
    assert backend(AUTH_PASSWORD=password_of("ann")).returncode == 0
    assert [(job["user"], job["state"]) for job in named(daemon, "by-backend")] == [("ann", "completed")]


def test_a_browser_signs_in_prints_and_signs_out(daemon, browser):  # noqa: F811
    url = f"https://127.0.0.1:{daemon.port}"
    with browser.new_context(
        base_url=url, ignore_https_errors=True, viewport={"width": 360, "height": 700}
    ) as phone:
        page = phone.new_page()
        page.goto("/")
        expect(page.get_by_text("to print on office, hall")).to_be_visible()
        page.goto("/account")
        for password in ("wrong", password_of("pat")):
            page.get_by_label("Name").fill("Pat")
            page.get_by_label("Password").fill(password)
            page.get_by_role("button", name="Sign in").click()
            if password == "wrong":
                expect(page.get_by_role("alert")).to_have_text("The name or the password is wrong.")
        page.get_by_label("What it is for").fill("<b>script")
        page.get_by_role("button", name="Make a token").click()
        program = Caller(daemon, {"Authorization": f"Bearer {page.inner_text('#token')}"})
        assert program.get("/api/account").json["user"] == "pat"
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        page.get_by_role("button", name="Revoke <b>script").click()
        expect(page.get_by_text("There is no token.")).to_be_visible()
        assert program.get("/api/account").status == 401
        (cookie,) = phone.cookies()
        assert cookie["secure"] and cookie["httpOnly"]

        page.goto("/")
        expect(page.locator("#queue option")).to_have_text(["hall", "open"])
        page.set_input_files(
            "#files", {"name": "by-phone.pdf", "mimeType": "application/pdf", "buffer": letter()}
        )
        page.get_by_role("button", name="Print", exact=True).click()
        expect(page.get_by_role("link", name="by-phone.pdf")).to_be_visible()
        assert [(job["user"], job["queue"]) for job in named(daemon, "by-phone")] == [("pat", "hall")]
        page.get_by_role("link", name="pat", exact=True).click()
        page.get_by_role("button", name="Sign out").click()
        expect(page.get_by_text("to print on office, hall")).to_be_visible()
        assert "by-phone" not in page.content() and not phone.cookies()


def test_lpd_and_raw_ports_are_refused_and_leave_no_job(daemon):
    before = len(named(daemon, ""))
    answer = exchange(daemon.lpd, b"\2office\n")
    assert answer.startswith(b"\1") and b"signed in" in answer
    assert exchange(daemon.lpd, b"\2open\n") == b"\0"
    with pytest.raises(OSError):  # the connection is reset
        exchange(daemon.raw, letter())
    assert len(named(daemon, "")) == before


def test_lpd_tells_a_stranger_nothing_of_owners(daemon):
    ann = with_password(daemon, "ann")
    jobs = [caller.submit(queue="open", hold=True, user="ann") for caller in (ann, Caller(daemon))]
    for request in (b"\5open eve %s\n", b"\5open root %s\n"):
        assert exchange(daemon.lpd, request % b"ann") == exchange(daemon.lpd, request % b"nobody")
    assert exchange(daemon.lpd, b"\5open ann ann\n") == b"job %d dequeued\n" % jobs[1]
    assert exchange(daemon.lpd, b"\3open ann\n") == exchange(daemon.lpd, b"\3open nobody\n")
    assert ann.job(jobs[0])["state"] == "held"


def test_paging_through_my_jobs_does_not_count_a_namesakes(daemon):
    with_password(daemon, "bob").submit(queue="open", hold=True)
    namesake = Ipp(daemon.port, "open", "bob")
    own = namesake.print(letter(), {"job_hold_until": "indefinite"})
    assert [job.value("job-id") for job in namesake.jobs("not-completed", my_jobs=True, limit=1)] == [own]
    assert not namesake.jobs("not-completed", my_jobs=True, first_index=2)
    guarded = Ipp(daemon.port, user="bob")
    assert guarded.post(guarded.encode(Operation.GET_JOBS, my_jobs=True)).status == 401


def test_a_job_cannot_be_moved_or_released_past_the_rule(daemon):
    daemon.users.add("tom", password_of("tom"), ["staff"])
    tom, claimant = with_password(daemon, "tom"), Caller(daemon, {"Spooler-User": "tom"})
    claimed, held = claimant.submit(queue="open", hold=True), tom.submit(hold=True)
    moves = [
        caller.post(f"/api/jobs/{claimed}/move", {"queue": "office"}).status for caller in (claimant, tom)
    ]
    assert moves == [401, 403]
    daemon.users.set_groups("tom", [])
    assert tom.post(f"/api/jobs/{held}/release").status == 403
    assert tom.post(f"/api/jobs/{held}/move", {"queue": "hall"}).json["user"] == "tom"
    assert tom.post(f"/api/jobs/{held}/move", {"queue": "office"}).status == 403
    assert claimant.job(held)["user"] is None


def test_a_dropped_file_is_its_owners_job_if_they_have_an_account(daemon):
    drop, login = daemon.folder / "drop", pwd.getpwuid(os.getuid()).pw_name
    (drop / "first.pdf").write_bytes(letter())
    daemon.until(lambda: len(files_in(drop / "failed")) == 2)
    assert b"has no account" in b"".join(file.read_bytes() for file in files_in(drop / "failed"))
    daemon.users.add(login, password_of(login))
    (drop / "second.pdf").write_bytes(letter())
    daemon.until(lambda: files_in(drop / "done"))
    (job,) = with_password(daemon, login).get("/api/jobs?search=second").json["jobs"]
    assert job["state"] == "completed" and not named(daemon, "first.pdf")
    assert Caller(daemon, {"Spooler-User": login}).job(job["id"])["name"] is None


def test_an_account_owns_its_jobs_from_any_address():
    def job(signed_in):
        facts = {"id": 1, "uuid": "", "queue": "", "position": 1, "name": "", "source": "ipp", "created": 0}
        return Job(**facts, state=State.HELD, user="ann", host="10.0.0.1", signed_in=signed_in)

    assert Client("10.0.0.2", "ann", signed_in=True).owns(job(True))
    assert not Client("10.0.0.1", "ann").owns(job(True))
    assert not Client("10.0.0.2", "ann", signed_in=True).owns(job(False))

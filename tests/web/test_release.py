"""PINs, held jobs and balances on each way in, and on a phone."""

import hashlib

import pytest
from playwright.sync_api import expect

from spooler.accounts.users import Users
from spooler.ipp.codes import GroupTag, JobState, Operation, Status
from tests.support.accounts import password_of, with_password
from tests.support.daemon import Daemon, letter
from tests.support.network import InstalledCupsd, Ipp
from tests.support.web import RED, colored, spooler
from tests.web.test_browser import browser, button, choose  # noqa: F401

PIN = "zq4711é"


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    (folder / "var").mkdir()
    for name in ("ann", "bob"):
        Users(folder / "var").add(name, password_of(name), [])
    Users(folder / "var").add("ida", password_of("ida"), ["it"])
    quota = {"impressions": 500, "color_impressions": 50}
    queues = {
        "office": {"printer": "file:out"},
        "anywhere": {"printer": "file:anywhere", "hold": True, "sign_in": True},
        "hall": {"printer": "file:hall", "hold": True, "sign_in": True, "quota": quota},
    }
    with Daemon(folder, queues=queues, tls=True, sign_in={"administrators": "it"}) as running:
        yield running
        ida = with_password(running, "ida")
        told = [ida.get(path).text for path in ("/api/jobs", "/history", "/metrics", "/api/jobs/1/report")]
    assert not [text for text in (*told, running.log()) if "zq4711" in text or "Traceback" in text]


def test_over_the_api_not_even_the_administrator_does_without_the_pin(daemon):
    ann, ida = with_password(daemon, "ann"), with_password(daemon, "ida")
    number = ann.submit(job_password=PIN)
    url = f"/api/jobs/{number}"
    refused = [ida.post(f"{url}/release"), ida.post(f"{url}/move", {"queue": "hall"})]
    refused += [ann.post(f"{url}/release", {"job-password": 1}), ida.get(f"/page/jobs/{number}/sheets")]
    assert ida.post(f"{url}/cancel").status == 200
    refused.append(ida.post(f"{url}/retry"))
    assert {(answer.status, answer.json["error"]["cause"]) for answer in refused} == {(403, "PinError")}
    assert ann.post(f"{url}/retry", {"job-password": PIN}).status == 200
    assert ann.ended(number)["state"] == "completed"
    assert ann.post(f"/api/jobs/{ann.submit(job_password=PIN)}/release", {"job-password": PIN}).status == 200


def test_a_digest_sent_over_ipp_is_released_by_the_typed_pin(daemon):
    ipp = Ipp(daemon.port)
    digest = {"job_password": hashlib.sha256(PIN.encode()).digest(), "job_password_encryption": "sha2-256"}
    for given in (digest, {"job_password": PIN.encode()}):
        number = ipp.print(letter(), **digest)
        assert ipp.job(number).plain()["job-state-reasons"] == ["job-password-wait"]
        assert ipp.ask(Operation.RELEASE_JOB, job_id=number).code == Status.NOT_AUTHORIZED
        assert (
            ipp.ask(Operation.HOLD_JOB, job_id=number, job_hold_until="no-hold").code == Status.NOT_AUTHORIZED
        )
        ipp.ok(Operation.RELEASE_JOB, job_id=number, **given)
        assert ipp.ended(number).value("job-state") == JobState.COMPLETED
    answer = ipp.ask(Operation.PRINT_JOB, letter(), job_password=b"1", job_password_encryption="md2")
    assert [one.name for one in answer.group(GroupTag.UNSUPPORTED).attributes] == ["job-password-encryption"]


def test_the_command_line(daemon):
    assert (
        spooler(daemon, "print", "-d", "office", "-o", f"job-password={PIN}", "-", input=letter()).exit_code
        == 0
    )
    number = with_password(daemon, "ida").get("/api/jobs").json["jobs"][0]["id"]
    assert "has a PIN" in spooler(daemon, "release", number).output
    assert spooler(daemon, "release", number, "-o", f"job-password={PIN}").exit_code == 0


def test_a_pin_given_to_lp_comes_through_cups(daemon, tmp_path):
    (document := tmp_path / "a.pdf").write_bytes(letter())
    ida = with_password(daemon, "ida")
    before = ida.get("/api/jobs").json["total"]
    with InstalledCupsd() as cups:
        cups.add_printer("backend", f"spooler://127.0.0.1:{daemon.port}/office?waitjob=no")
        cups.run("lp", "-d", "backend", "-o", "job-password=zq4711", str(document))
        daemon.until(lambda: ida.job(before + 1).get("size"))
    assert ida.post(f"/api/jobs/{before + 1}/release").status == 403
    assert ida.post(f"/api/jobs/{before + 1}/release", {"job-password": "zq4711"}).status == 200


def test_the_owner_prints_held_jobs_at_another_printer_from_a_phone(daemon, browser):  # noqa: F811
    ann = with_password(daemon, "ann")
    plain = ann.submit(colored(RED), "anywhere", job_name="Map of the school trip")
    with_password(daemon, "bob").submit(queue="anywhere", job_name="Diary")
    with browser.new_context(base_url=daemon.url, viewport={"width": 360, "height": 740}) as phone:
        page = phone.new_page()
        page.goto("/printers/hall")
        page.get_by_text("Sign in to see your jobs").click()
        page.fill("[name=name]", "ann")
        page.fill("[name=password]", password_of("ann"))
        button(page, "Sign in").click()
        expect(page.locator("#held li")).to_have_count(1)

        page.goto("/")
        choose(page, marks=letter())
        page.select_option("#queue", "hall")
        expect(page.locator("#balance")).to_contain_text("500 of 500 sides")
        page.fill("#new-pin", PIN)
        button(page, "Print").click()
        expect(page.locator("#toast")).to_contain_text("on hold")

        page.goto("/printers/hall")
        expect(page.locator("#held li")).to_have_count(2)
        assert page.locator("#held li").evaluate_all(
            "rows => rows.every(r => r.scrollWidth <= r.clientWidth)"
        )
        button(page, f"Print job {plain} here").click()
        expect(page.locator("#held li")).to_have_count(1)
        for typed, answer in (("0000", "is wrong"), (PIN, "is released")):
            page.fill("#held [name=job-password]", typed)
            page.click("#held .primary")
            expect(page.locator("#toast")).to_contain_text(answer)
            page.reload()
        expect(page.locator("#balance")).to_contain_text("498 of 500 sides, and 49 of 50 sides in colour")

        page.goto(f"/jobs/{plain + 2}")
        page.fill("#pin", PIN)
        button(page, f"Print again job {plain + 2}").click()
        expect(page.locator("#state .badge")).to_have_text("Held")
    assert len(daemon.outputs(2, "hall")) == 2
    assert ann.get("/api/queues/hall").json["balance"]["impressions"] == {
        "limit": 500,
        "used": 2,
        "left": 498,
    }

"""The JSON API, the metrics and the page counts, against a real daemon."""

import csv
import io
import re
import signal
import socket
from datetime import date, timedelta
from pathlib import Path
from urllib.parse import urlencode

import pytest
from hypothesis import given
from hypothesis import strategies as st
from prometheus_client.parser import text_string_to_metric_families

from spooler.queue.job import Usage
from spooler.web.api import as_csv
from tests.support.daemon import Daemon, files_in, letter
from tests.support.web import BLUE, GREEN, RED, Caller, colored, locked

DOCS = Path(__file__).parents[2] / "docs"


def test_a_job_prints_with_its_options_and_tells_its_figures(daemon, api):
    number = api.submit(colored(RED, GREEN, BLUE), "laser", copies=2, document_name="Résumé.pdf", user="ann")
    job = api.ended(number)
    expected = {
        "state": "completed",
        "name": "Résumé.pdf",
        "user": "ann",
        "pages": 3,
        "impressions": 6,
        "sheets": 4,
    }
    assert {key: job[key] for key in expected} == expected
    assert job["output_size"] == daemon.outputs(folder="laser")[-1].stat().st_size
    assert [page["route"] for page in api.get(f"/api/jobs/{number}/report").json["pages"]] == ["direct"] * 3


def test_the_manual_names_every_field_and_metric(api):
    job, queue = api.ended(api.submit()), api.get("/api/queues/laser").json
    metrics = re.findall(r"# TYPE (spooler_\w+)", api.get("/metrics").text)
    manual = (DOCS / "api.md").read_text()
    names = [*job, *queue, *(name for name in metrics if not name.endswith("_created"))]
    assert [name for name in names if f"`{name}`" not in manual] == []


def test_a_job_is_held_moved_released_and_printed_again(daemon, api):
    number = api.submit(queue="off")
    daemon.until(lambda: "connection refused" in api.job(number)["message"])
    assert "printer is on" in api.job(number)["advice"]
    assert api.get("/api/queues/off").json["state"] == "stopped"
    assert api.post(f"/api/jobs/{number}/hold").json["actions"] == ["release", "move", "cancel"]
    moved = api.post(f"/api/jobs/{number}/move", {"queue": "office"}).json
    assert (moved["queue"], moved["state"]) == ("office", "held")
    api.post(f"/api/jobs/{number}/release")
    assert api.ended(number)["sheets"] == 1
    assert api.post(f"/api/jobs/{number}/cancel").status == 409
    api.post(f"/api/jobs/{number}/retry", {"options": {"copies": 3}})
    assert api.ended(number)["sheets"] == 3


def test_a_paused_queue_says_why_its_job_waits(api):
    assert api.post("/api/queues/office/pause").json["paused"]
    first, second = api.submit(), api.submit()
    assert api.job(second)["message"] == "The queue is paused."
    assert "1 job ahead" in api.get(f"/jobs/{second}").text
    assert [job["id"] for job in api.get("/api/jobs?state=active&queue=office").json["jobs"]] == [
        first,
        second,
    ]
    api.post("/api/queues/office/resume")
    assert api.ended(second)["state"] == "completed"


def test_a_failure_has_cause_and_advice_and_the_password_never_shows(daemon, api):
    failed = api.ended(api.submit(locked()))
    assert (failed["error"]["cause"], failed["error"]["exit_code"]) == ("PasswordError", 8)
    assert "document-password" in failed["advice"]
    secret = {"Spooler-Options": urlencode({"document-password": "sésame"})}
    number = api.post("/api/queues/office/jobs", locked(), secret).json["id"]
    assert api.ended(number)["state"] == "completed"
    assert "same" not in f"{api.job(number)}{api.get(f'/jobs/{number}').text}{daemon.log()}"


@pytest.mark.parametrize(
    ("method", "path", "body", "headers", "status", "words"),
    [
        ("POST", "queues/nowhere/jobs", letter(), {}, 404, "choose from office"),
        ("POST", "queues/office/jobs?sides=three", letter(), {}, 400, "two-sided-long-edge"),
        ("POST", "queues/laser/jobs?media=A0", letter(), {}, 400, "Letter"),
        ("POST", "queues/office/jobs", b"", {}, 422, "empty"),
        ("POST", "queues/office/jobs", b"PK\3\4" + bytes(99), {}, 415, "cannot be printed"),
        ("POST", "queues/office/jobs", b"a" * 3_000_001, {}, 413, "file_bytes"),
        (
            "POST",
            "queues/office/jobs",
            letter(),
            {"Content-Type": "multipart/form-data"},
            400,
            "--data-binary",
        ),
        ("POST", "queues/office/jobs", letter(), {"Content-Encoding": "gzip"}, 400, "Content-Encoding"),
        ("POST", "jobs/{}/move", {"queue": 3}, {}, 400, "take a body"),
        ("POST", "jobs/{}/retry", {"copies": 2}, {}, 400, "take a body"),
        ("POST", "jobs/{}/retry", b"[", {}, 400, "JSON object"),
        ("GET", "jobs/{}/cancel", None, {}, 404, "no route"),
        ("GET", "jobs/999999", None, {}, 404, "no job 999999"),
        ("GET", "jobs/" + "9" * 5000, None, {}, 404, "no route"),
        ("GET", "jobs?limit=0", None, {}, 400, "1 to 1000"),
        ("GET", "jobs?offset=%C2%B2", None, {}, 400, "whole number"),
        ("GET", "jobs?state=done", None, {}, 400, "completed"),
        ("GET", "usage?since=31.1.2026", None, {}, 400, "YYYY-MM-DD"),
        ("GET", "usage?since=2026-02-01&until=2026-01-01", None, {}, 400, "later than"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_bad_request_is_explained_and_makes_no_job(api, method, path, body, headers, status, words):
    number = api.submit(hold=True)
    answer = api.call(method, f"/api/{path.format(number)}", body, headers)
    assert (answer.status, words in answer.json["error"]["message"]) == (status, True), answer.text
    latest = api.get("/api/jobs?limit=1").json["jobs"][0]
    assert (latest["id"], latest["state"]) == (number, "held")


def test_an_upload_that_breaks_off_makes_no_job(daemon, api):
    before, spool = api.get("/api/jobs").json["total"], daemon.folder / "var" / "spool"
    kept = files_in(spool)
    with socket.create_connection(("127.0.0.1", daemon.port)) as link:
        link.sendall(
            b"POST /api/queues/office/jobs HTTP/1.1\r\nHost: localhost\r\nContent-Length: 2000000\r\n\r\n"
        )
        link.sendall(b"Half of a long text.\n" * 50_000)
        daemon.until(lambda: files_in(spool) != kept)
    daemon.until(lambda: files_in(spool) == kept)
    assert api.get("/api/jobs").json["total"] == before


def test_a_misspelt_option_is_pointed_out(api):
    answer = api.post("/api/queues/office/jobs?copise=2&job-hold-until=indefinite", letter())
    assert "Did you mean copies?" in answer.json["warnings"][0]


def test_postscript_that_is_passed_on_is_not_called_unprintable(api):
    number = api.submit(b"%!PS\nshowpage\n", hold=True)
    assert "can be printed" in api.get(f"/page/jobs/{number}/sheets").text


def test_search_and_paging(api):
    numbers = [api.submit(hold=True, job_name=f"Crème brûlée {n}") for n in range(5)]
    found = api.get("/api/jobs?search=creme+BRULEE&limit=2&offset=2").json
    assert (found["total"], [job["id"] for job in found["jobs"]]) == (5, [numbers[2], numbers[1]])
    assert api.get("/api/jobs?search=creme&state=ended").json == {"jobs": [], "total": 0}


def test_every_choice_that_a_queue_offers_is_accepted(api):
    offers = {offer["name"]: offer for offer in api.get("/api/queues/laser").json["options"]}
    assert (offers["sides"]["default"], offers["media"]["default"]) == ("two-sided-long-edge", "A4")
    assert "KCEcoprint" in offers and "A0" not in offers["media"]["choices"]
    for name, offer in offers.items():
        for value in offer["choices"]:
            # With no document, a request whose options pass is refused as empty.
            answer = api.post(f"/api/queues/laser/jobs?{urlencode({name: value})}", b"")
            assert answer.json["error"]["cause"] == "EmptyDocumentError", answer.text


def test_metrics_count_what_happened(api):
    def read():
        families = text_string_to_metric_families(api.get("/metrics").text)
        return {(one.name, *one.labels.values()): one.value for family in families for one in family.samples}

    before = read()
    api.ended(api.submit(colored(RED, GREEN, BLUE), "laser", user="private"))
    api.ended(api.submit(locked(), "laser"))
    api.submit(queue="laser", hold=True)
    after = read()
    steps = {
        ("spooler_jobs_accepted_total", "laser", "web"): 3,
        ("spooler_jobs_ended_total", "laser", "completed"): 1,
        ("spooler_jobs_ended_total", "laser", "failed"): 1,
        ("spooler_job_failures_total", "PasswordError", "laser"): 1,
        ("spooler_impressions_total", "laser"): 3,
        ("spooler_sheets_total", "laser"): 2,
        ("spooler_job_duration_seconds_count", "laser"): 1,
        ("spooler_jobs_held", "laser"): 1,
    }
    assert {key: after[key] - before.get(key, 0) for key in steps} == steps
    assert "private" not in str(after)


def test_health_fails_only_when_no_job_can_be_taken(tmp_path):
    document = letter()
    with Daemon(tmp_path) as daemon:
        api = Caller(daemon)
        assert api.get("/health").json["status"] == "ok"
        number = api.submit(document, hold=True)
        daemon.configure(limits={"spool_bytes": 100})
        daemon.process.send_signal(signal.SIGHUP)
        daemon.until(lambda: api.get("/health").status == 503)
        assert "spool_bytes" in api.get("/health").json["message"]
        assert api.post("/page/drafts", document).status == 507
        api.post(f"/api/jobs/{number}/cancel")
        daemon.until(lambda: api.get("/health").status == 200)


def test_page_counts_by_user_and_queue(api):
    for _ in range(2):
        api.ended(api.submit(colored(RED, GREEN, BLUE), "laser", user="=1+1, Zoë"))
    answer = api.get("/api/usage.csv")
    rows = list(csv.reader(io.StringIO(answer.body.decode("utf-8-sig"))))
    assert rows[0][:5] == ["user", "queue", "jobs", "impressions", "sheets"]
    assert rows[0][5:] == ["color_impressions", "monochrome_impressions", "job_account_id"]
    assert ["'=1+1, Zoë", "laser", "2", "6", "4", "6", "0", ""] in rows
    row = {"user": "=1+1, Zoë", "queue": "laser", "jobs": 2, "impressions": 6, "sheets": 4}
    row |= {"color_impressions": 6, "monochrome_impressions": 0, "job_account_id": ""}
    assert row in api.get("/api/usage").json["usage"]
    assert api.get(f"/api/usage?since={date.today() + timedelta(2)}").json == {"usage": []}


@given(st.text('=+-@;,"\t\r\n a1', max_size=8), st.sampled_from(",;\t"))
def test_no_cell_is_a_formula_whatever_the_separator(user, separator):
    text = as_csv([Usage(user, "q", 1, 1, 1, 0, 1, user)]).decode("utf-8-sig")
    cells = [cell for row in csv.reader(io.StringIO(text, newline=""), delimiter=separator) for cell in row]
    assert not any(cell.strip().startswith(tuple("=+-@")) for cell in cells)

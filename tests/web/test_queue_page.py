"""A queue's page, its supplies in the API and the metrics, and the cancelling of several jobs."""

import asyncio

import pytest

from spooler.config.loading import load_config
from spooler.web.queue_page import addresses_of
from tests.printers.test_supplies import REPORT
from tests.support.daemon import Daemon, files_in, write_config
from tests.support.ipp_printer import IppPrinter
from tests.support.web import RED, Caller, colored


def test_supplies_reach_the_page_the_api_and_the_metrics(tmp_path):
    def look(uri):
        queue = {"printer": uri, "drop_folder": "drop", "options": "number-up=2 UserCode=4711 cpi=12"}
        with Daemon(tmp_path, queues={"office": queue}) as daemon:
            api = Caller(daemon)
            daemon.until(lambda: api.get("/api/queues").json["queues"][0]["supplies"])
            return [api.get(path) for path in ("/api/queues/office", "/printers/office", "/metrics")]

    async def main():
        async with IppPrinter() as printer:
            printer.more = REPORT
            return await asyncio.to_thread(look, printer.uri)

    queue, page, metrics = asyncio.run(main())
    assert [(one["level"], one["needs_attention"]) for one in queue.json["supplies"]] == [
        (4, True),
        (0, False),
    ]
    assert queue.json["trays"] == [{"name": "Tray 1", "sheets": 50, "capacity": 250, "empty": False}]
    for words in (
        "&lt;b&gt;large",
        "0% full",
        "50 sheets of 250",
        "Pages per side</dt><dd>2",
        "cpi",
        "/drop<",
    ):
        assert words in page.text
    assert "UserCode" not in page.text
    assert 'queue="office",type="toner"} 0.04\n' in metrics.text
    assert 'spooler_tray_sheets{index="1",name="Tray 1",queue="office"} 50.0' in metrics.text


def test_a_daemon_without_queues_asks_for_the_first(tmp_path):
    with Daemon(tmp_path, queues={}) as daemon:
        page = Caller(daemon).get("/").text
    assert "Add the first one" in page and "Choose files" not in page


def test_an_unknown_queue_has_no_page(api):
    assert api.get("/printers/nowhere").status == 404


@pytest.mark.parametrize(
    ("keys", "asked", "address"),
    [
        ({}, "localhost", "ipp://127.0.0.1:8631"),
        ({"listen": ["127.0.0.1:1", "0.0.0.0:631"], "tls": True}, "127.0.0.1", "ipps://print.example:631"),
        ({"listen": "[::]:631"}, "2001:db8::1", "ipp://[2001:db8::1]:631"),
    ],
)
def test_the_address_shown_is_one_that_clients_can_reach(tmp_path, keys, asked, address):
    config = load_config(write_config(tmp_path, allow=["192.0.2.0/24"], hostnames=["print.example"], **keys))
    found = addresses_of(config, "office", asked)
    assert (found.ipp, found.local_only) == (f"{address}/ipp/print/office", not keys)


def test_no_job_starts_while_a_queue_is_emptied(daemon, api):
    first = api.submit(colored(*[RED] * 2000), rasterize=True)
    rest = [api.submit() for _ in range(8)]
    other = api.submit(queue="laser", hold=True)
    assert api.post("/api/jobs/cancel", {"queue": "office"}).json == {
        "cancelled": [first, *rest],
        "refused": [],
    }
    assert not any(api.job(number)["started"] for number in rest)
    assert (files_in(daemon.folder / "out"), api.job(other)["state"]) == ([], "held")


def test_only_ones_own_jobs_are_cancelled(tmp_path):
    with Daemon(tmp_path, password="secret") as daemon:
        ann, bob = (Caller(daemon, {"Spooler-User": name}) for name in ("ann", "bob"))
        one, two, his = ann.submit(hold=True), ann.submit(hold=True), bob.submit(hold=True)
        answer = ann.post("/api/jobs/cancel", {"jobs": [his, one, one, 99]}).json
        assert answer["cancelled"] == [one]
        causes = [(each["id"], each["error"]["cause"]) for each in answer["refused"]]
        assert causes == [(his, "NotAllowedError"), (99, "NotFoundError")]
        assert ann.post("/api/jobs/cancel", {"queue": "office"}).json == {"cancelled": [two], "refused": []}
        assert bob.job(his)["state"] == "held"
        assert "test-page" not in ann.get("/printers/office").text


@pytest.mark.parametrize(
    "body", [{}, {"jobs": [True]}, {"jobs": "1"}, {"jobs": [2**70]}, {"jobs": [], "queue": "off"}]
)
def test_a_vague_request_to_cancel_is_refused(api, body):
    assert api.post("/api/jobs/cancel", body).status == 400

"""Discovery and the probing of hosts. test_adding.py runs these in a network namespace with only loopback."""

import json
import shutil
import socket
import subprocess
import threading
from contextlib import contextmanager, suppress

import pytest
from playwright.sync_api import expect, sync_playwright
from zeroconf import ServiceInfo, Zeroconf

from tests.setup.printers import ACME_ID, acme, install_drivers, running
from tests.support import ghostscript, rasters
from tests.support.cupsd import Listener
from tests.support.daemon import Daemon
from tests.support.web import spooler
from tests.web.test_browser import FLAGS


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "this needs a namespace of its own"
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    folder = tmp_path_factory.mktemp("daemon")
    with Daemon(folder, env=install_drivers(folder / "cups"), queues={}) as started:
        yield started
    assert "Traceback" not in started.log()


def command(daemon, *arguments, code=0):
    result = spooler(
        daemon, *arguments, **{key: daemon.env[key] for key in ("CUPS_DATADIR", "CUPS_SERVERBIN")}
    )
    assert result.exit_code == code, result.output
    return result.output


@contextmanager
def announcing(name, kind, port, **text):
    kind = f"{kind}._tcp.local."
    info = ServiceInfo(
        kind, f"{name}.{kind}", port, properties=text, server="acme.local.", parsed_addresses=["127.0.0.1"]
    )
    with Zeroconf(["127.0.0.1"]) as responder:
        responder.register_service(info, cooperating_responders=True)
        yield


def test_an_announced_printer_is_added_in_the_browser_and_prints_the_test_page(daemon):
    with (
        running(acme()) as printer,
        announcing("Acme <i>Büro", "_ipp", printer.port, rp="ipp/print", ty="Acme Office 100dn"),
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS) as browser,
    ):
        page, faults = browser.new_page(base_url=daemon.url), []
        page.on("pageerror", faults.append)
        page.goto("/add-printer")
        page.get_by_role("button", name="Choose Acme <i>Büro").click()
        expect(page.locator("#explanation")).to_contain_text("needs no driver, and is sent PWG raster")
        expect(page.get_by_label("Location")).to_have_value("Hall <b>2</b>")
        page.get_by_label("Name of the queue").fill("two words")
        page.get_by_role("button", name="Add printer").click()
        expect(page.locator("#outcome")).to_contain_text("Choose a name such as")
        page.get_by_label("Name of the queue").fill("hall")
        page.get_by_label("Sides").select_option("two-sided-long-edge")
        page.get_by_role("button", name="Add printer").click()
        page.get_by_role("button", name="Print a test page").click()
        (job,) = daemon.until(lambda: printer.printed)
        assert (job.name, job.template["sides"]) == ("Test page", ["two-sided-long-edge"])
        assert 1 <= len(rasters.read(job.data)) <= 2  # a blank back may follow
        page.goto("/add-printer")
        expect(page.locator("#found")).to_contain_text("already the queue hall")
        page.on("dialog", lambda dialog: dialog.accept())
        page.get_by_role("button", name="Remove hall").click()
        expect(page.locator("#outcome")).to_contain_text("is removed")
        assert page.goto("/").ok
    assert not faults and "hall" not in command(daemon, "queues")


def test_an_announced_printer_that_needs_a_ppd_is_added_by_the_command(daemon):
    text = {"usb_MFG": "Acme", "usb_MDL": "Office 100dn", "note": "Store"}
    with Listener() as printer, announcing("Old Acme", "_pdl-datastream", printer.port, **text):
        (found,) = json.loads(command(daemon, "discover", "--json"))["printers"]
        assert (found["uri"], found["location"]) == (f"socket://127.0.0.1:{printer.port}", "Store")
        assert 'PPD "Acme Office 100"' in command(daemon, "add", "old", found["name"], "-o", "media=A5")
        assert "printed: 1 sheet" in command(daemon, "test-page", "-d", "old", "--wait")
        (job,) = printer.wait()
    (sheet,) = ghostscript.printed(job)
    assert b"%%BeginFeature: *PageSize A5" in job and sheet.size == (420, 595)


def test_a_host_name_leads_to_ipp_or_to_the_raw_port_of_a_printer_that_needs_a_driver(daemon):
    assert "no printer answers" in command(daemon, "add", "none", "127.0.0.1", code=14)
    with running(acme(port=631)) as printer, Listener(port=9100) as raw:
        printer.redirects["/ipp/print"] = 404, "/"
        assert "at ipp://localhost:631/ipp\n" in command(daemon, "add", "new", "localhost")
        printer.formats = ("application/vnd.hp-PCL",)
        assert "at socket://localhost:9100" in command(daemon, "add", "older", "localhost")
    assert not raw.jobs and not printer.jobs


def test_a_raw_port_is_identified_by_snmp_and_is_sent_nothing(daemon):
    oid = bytes.fromhex("060f2b06010401950b0102010201010301")

    def wrapped(tag, content):  # with the long form of the length, which agents may always use
        return bytes([tag, 0x82, *len(content).to_bytes(2)]) + content

    def answer(agent):
        with suppress(OSError):
            while (asked := agent.recvfrom(1500))[0]:
                value = wrapped(4, ACME_ID.encode()) if oid in asked[0] else b"\5\0"
                response = wrapped(0xA2, b"\2\1\1\2\1\0\2\1\0" + wrapped(0x30, wrapped(0x30, oid + value)))
                agent.sendto(wrapped(0x30, b"\2\1\0\4\6public" + response), asked[1])

    with Listener(port=9100) as raw, socket.socket(type=socket.SOCK_DGRAM) as agent:
        assert "does not say which model" in command(daemon, "add", "raw", "127.0.0.1", code=3)
        agent.bind(("127.0.0.1", 161))
        threading.Thread(target=answer, args=[agent], daemon=True).start()
        assert 'PPD "Acme Office 100"' in command(daemon, "add", "raw", "127.0.0.1")
    assert not raw.jobs

"""The page in headless Chromium."""

import base64
import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import pdfs
from tests.support.daemon import files_in
from tests.support.web import BLUE, GREEN, MARKUP, RED, colored, damaged, locked

# The browser must reach nothing but the daemon.
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
]
DROP = """([name, data]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([Uint8Array.from(atob(data), (c) => c.charCodeAt(0))], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "install chromium"
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=chromium, args=FLAGS) as opened,
    ):
        yield opened


@pytest.fixture
def page(browser, daemon):
    with browser.new_context(base_url=daemon.url) as context:
        page, faults = context.new_page(), []
        page.on("pageerror", faults.append)
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        yield page
    assert not faults


def choose(page, **documents):
    files = [{"name": f"{name}.pdf", "mimeType": "", "buffer": data} for name, data in documents.items()]
    page.set_input_files("#files", files)


def button(scope, name):
    getattr(scope, "page", scope).wait_for_load_state()  # after a link, buttons show before their script runs
    return scope.get_by_role("button", name=name, exact=True)


def latest(api):
    return api.get("/api/jobs?limit=1").json["jobs"][0]


def test_a_dropped_file_is_previewed_printed_and_seen_to_finish(page, daemon, api):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.goto("/")
    page.evaluate(DROP, ["Plan.pdf", base64.b64encode(colored(RED, GREEN, BLUE)).decode()])
    expect(page.locator("#preview img")).to_have_count(3)
    page.get_by_label("Pages per side").select_option("2")
    page.get_by_label("Copies", exact=True).fill("2")
    page.get_by_label("Your name").fill("Zoë")
    expect(page.locator("#preview .summary")).to_have_text("4 sheets of paper, 4 printed sides")
    page.get_by_alt_text("Sheet 1: pages 1–2").click()
    expect(page.locator("#zoom img")).to_have_js_property("naturalWidth", 1700)
    page.keyboard.press("Escape")
    assert not files_in(daemon.folder / "out")

    button(page, "Print").dblclick()
    expect(page.locator("#recent li", has_text="Plan.pdf")).to_contain_text("Printed")
    assert (latest(api)["user"], latest(api)["sheets"], api.get("/api/jobs").json["total"]) == ("Zoë", 4, 1)
    assert daemon.outputs()[0].read_bytes().count(b"\n%%Page: ") == 4
    expect(page.locator("#compose")).to_be_hidden()
    daemon.until(lambda: not files_in(daemon.folder / "var" / "work"))
    assert all(url.startswith((daemon.url, "data:")) for url in asked)


def test_a_held_job_appears_shows_its_markup_as_text_and_is_cancelled_by_keyboard(page, api):
    page.goto("/")
    number = api.submit(hold=True, job_name=MARKUP, user=MARKUP, **{"<b>": "<b>"})
    row = page.locator(f"#job-{number}")
    expect(row.get_by_role("link")).to_have_text(MARKUP)
    button(row, f"Cancel job {number}").focus()
    other = api.submit(hold=True)
    expect(page.locator(f"#job-{other}")).to_be_visible()  # an update must not take the focus away
    page.keyboard.press("Enter")
    expect(row).to_contain_text("Cancelled")
    expect(row.get_by_role("link")).to_be_focused()
    assert api.job(number)["state"] == "cancelled"
    api.post(f"/api/jobs/{number}/retry")
    api.ended(number)
    for path in ("/", f"/jobs/{number}", "/history", "/usage", f"/history?search={MARKUP[:9]}"):
        page.goto(path)
        expect(page.locator("main")).to_contain_text(MARKUP)
        assert (page.locator("main :is(b, i, img[onerror])").count(), page.title() == "hit") == (0, False)


def test_a_failed_job_gives_its_cause_and_is_mended_on_its_page(page, api):
    page.goto(f"/jobs/{api.submit(locked())}")
    expect(page.locator("#why")).to_contain_text(re.compile("encrypted.*Give the password", re.DOTALL))
    page.get_by_label("Document password").fill("sésame")
    page.keyboard.press("Enter")
    expect(page.locator("#state .badge")).to_have_text("Printed")


def test_a_damaged_job_prints_what_there_is_at_the_press_of_a_button(page, api):
    page.goto(f"/jobs/{api.submit(damaged())}")
    expect(page.locator("#state .badge")).to_have_text("Failed")
    button(page, "Print what there is").click()
    expect(page.locator("#state .badge")).to_have_text("Printed")
    expect(button(page, "Print what there is")).to_have_count(0)


def test_a_job_page_has_thumbnails_routes_and_fonts_and_moves_the_job(page, api):
    text = pdfs.page("BT /F1 9 Tf (a) Tj ET", resources={"Font": {"F1": pdfs.standard_font("NoSuchFace")}})
    number = api.submit(pdfs.document(*[dict(text) for _ in range(9)], pdfs.page("q q nonsense")), "off")
    page.goto(f"/jobs/{number}")
    expect(page.locator("#why")).to_contain_text("connection refused")
    expect(page.locator(".sheets img")).to_have_count(8)
    button(page, "Show more (2 sides left)").click()
    expect(page.locator(".sheets img")).to_have_count(10)
    page.get_by_label("Another queue").select_option("office")
    button(page, "Move").click()
    expect(page.locator("#state .badge")).to_have_text("Printed")
    expect(page.locator("#routes")).to_contain_text(
        re.compile(r"Pages 1–9\s*Passed on.*direct.*Page 10\s*Written anew.*rewritten", re.DOTALL)
    )
    expect(page.locator("#fonts")).to_contain_text("NoSuchFace")
    api.post(f"/api/jobs/{number}/retry", {"options": {"number-up": 4}})
    expect(page.locator(".sheets img")).to_have_count(3)


def test_a_file_that_is_chosen_before_the_script_has_loaded_is_taken(page):
    held = []
    page.route("**/print.js", lambda route: held.append(route))
    with page.expect_request("**/print.js"):
        page.goto("/", wait_until="commit")
    choose(page, early=pdfs.one_page("9 9 20 20 re f"))
    held[0].continue_()
    expect(page.locator("#chosen li")).to_contain_text("early.pdf")


def test_options_follow_the_queue_and_a_bad_file_stays_while_the_others_print(page, api):
    page.goto("/ipp/print/laser")
    page.get_by_role("link", name="Print a file").click()
    choose(page, secret=locked(), sheet=b"PK\3\4" + bytes(99))
    expect(page.get_by_label("Sides").first).to_have_value("two-sided-long-edge")
    expect(page.locator("#preview")).to_contain_text("needs a password")
    expect(page.locator("#chosen li").last).to_contain_text("ZIP archive")
    page.get_by_label("Document password").fill("sésame")
    expect(page.locator("#preview img")).to_have_count(1)
    page.get_by_placeholder("All, or 1-3, 7").fill("one")
    expect(page.locator("#preview")).to_contain_text("page-ranges cannot be 'one'")
    page.get_by_placeholder("All, or 1-3, 7").fill("")
    button(page, "Hold for later").click()
    expect(page.locator("#toast")).to_contain_text(re.compile(r"sheet\.pdf: .*cannot be printed"))
    expect(page.locator("#chosen li")).to_have_count(1)
    button(page, f"Release job {latest(api)['id']}").click()
    job = api.ended(latest(api)["id"])
    assert (job["name"], job["queue"], job["state"]) == ("secret.pdf", "laser", "completed")


def test_pins_are_typed_beside_the_preview_and_reach_the_printer(page, daemon, api):
    page.set_viewport_size({"width": 1100, "height": 500})
    page.goto("/#queue-secure")
    choose(page, payslip=colored(RED))
    page.get_by_text("More options").click()
    page.locator("summary", has_text="Job Log").click()
    page.get_by_label("UserCode").fill("12")
    page.locator("summary", has_text="Secure").click()
    page.get_by_label("PIN", exact=True).fill("9071")
    expect(page.locator("#preview")).to_be_in_viewport(ratio=0.9)
    button(page, "Print").click()
    expect(page.get_by_label("UserCode")).to_be_focused()  # it is too short
    page.get_by_label("UserCode").fill("123456")
    button(page, "Print").click()
    expect(page.locator("#recent li", has_text="payslip.pdf")).to_contain_text("Printed")
    printed = files_in(daemon.folder / "secure")[0].read_bytes()
    assert re.findall(rb"Digit (\d) def", printed) == [b"9", b"0", b"7", b"1"]
    assert b"(123456)" in printed and b"/locked true" in printed
    assert latest(api)["options"] == {"HPPinPrnt": "True"}


def test_selected_jobs_are_cancelled_together(page, api):
    kept, *gone = (api.submit(queue="secure", hold=True) for _ in range(3))
    page.goto("/printers/secure")
    expect(button(page, "Cancel selected")).to_be_disabled()
    page.get_by_label("Select all").check()
    page.get_by_label(f"Select job {kept}", exact=True).uncheck()
    late = api.submit(queue="secure", hold=True)
    expect(page.locator(f"#job-{late}")).to_be_visible()  # an update must not change the selection
    button(page, "Cancel selected").click()
    expect(page.locator("#toast")).to_contain_text("Cancelled 2 jobs.")
    assert [api.job(n)["state"] for n in (kept, *gone, late)] == ["held", "cancelled", "cancelled", "held"]


def test_a_queues_page_prints_the_test_page(page, daemon):
    before = len(files_in(daemon.folder / "secure"))
    page.goto("/")
    page.get_by_role("link", name="secure", exact=True).click()
    button(page, "Print test page").click()
    expect(page.locator("#toast")).to_contain_text("The test page is in the queue.")
    daemon.until(lambda: len(files_in(daemon.folder / "secure")) == before + 1)


def test_retry_is_not_the_main_button_where_the_same_would_happen_again(page, api):
    page.goto(f"/jobs/{api.submit(page_ranges='7')}")
    expect(page.locator("#state .badge")).to_have_text("Failed")
    expect(page.locator("#actions button").first).to_have_text("Retry")
    expect(page.locator("#actions .primary")).to_have_count(0)


def test_a_long_job_shows_its_pages_going_by(page, api):
    page.goto("/")
    number = api.submit(colored(*[RED] * 2000), rasterize=True)
    expect(page.locator(f"#job-{number}")).to_contain_text(re.compile(r"page \d+ of 2000"))
    button(page, f"Cancel job {number}").click()
    expect(page.locator(f"#job-{number}")).to_contain_text("Cancelled")


def test_a_queue_is_paused_and_resumed(page, api):
    page.goto("/")
    choose(page, plan=colored(RED))
    for action, paused in (("Pause", True), ("Resume", False)):
        button(page, f"{action} office").click()
        expect(page.locator("#queue-office .badge")).to_have_text("Paused" if paused else "Ready")
        assert api.get("/api/queues/office").json["paused"] == paused
        expect(page.locator("#halted", has_text="office is paused")).to_be_visible(visible=paused)


def test_the_history_is_searched_and_paged(page, api):
    for n in range(27):
        api.submit(hold=True, job_name=f"Waybill {n}")
    page.goto("/history")
    page.get_by_role("searchbox").fill("waybill")
    page.keyboard.press("Enter")
    expect(page.locator("#found")).to_contain_text("27 jobs, page 1 of 2")
    page.get_by_role("link", name="Next").click()
    expect(page.locator(".jobs .what > a")).to_have_text(["Waybill 1", "Waybill 0"])


def test_no_page_is_wider_than_a_small_phone(page, api):
    number = api.ended(api.submit(job_name="W" * 200, user="W" * 200))["id"]
    page.set_viewport_size({"width": 320, "height": 600})
    for path in ("/history", "/usage", f"/jobs/{number}", "/printers/laser", "/nowhere", "/"):
        page.goto(path)
        if path == "/":
            choose(page, **{"W" * 200: colored(RED)})
            expect(page.locator("#preview img")).to_have_count(1)
        assert page.evaluate("document.documentElement.scrollWidth") == 320, path


def test_a_form_on_another_site_cannot_print(page, daemon, api):
    """To the browser, localhost is another site than 127.0.0.1."""
    form = f'<form method="post" enctype="text/plain" action="{daemon.url}/api/queues/office/jobs">'
    site = f"http://localhost:{daemon.port}/other"
    page.route(
        site, lambda route: route.fulfill(body=f"{form}<button name=a>Go</button>", content_type="text/html")
    )
    before = api.get("/api/jobs").json["total"]
    page.goto(site)
    with page.expect_response("**/jobs") as answer:
        button(page, "Go").click()
    assert answer.value.status == 403
    assert api.get("/api/jobs").json["total"] == before


def test_the_page_says_when_the_daemon_is_away_and_goes_on_when_it_is_back(page, daemon):
    page.goto("/")
    choose(page, plan=colored(RED, GREEN))
    expect(page.locator("#preview img")).to_have_count(2)
    assert daemon.stop() == 0
    expect(page.locator("#offline")).to_be_visible()
    daemon.start()
    expect(page.locator("#offline")).to_be_hidden()
    page.get_by_label("Pages per side").select_option("2")
    expect(page.locator("#preview img")).to_have_count(1)

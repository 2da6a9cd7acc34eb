"""The web page, in a browser that can resolve no name."""

import json
import re
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from benchmarks.service_stack import Service, environment, lasting
from mimoplace.files.reading import FileOptions, read_layout
from mimoplace_worker.kinds import KINDS
from tests.service.support import SMALL

EXAMPLES = Path(__file__).parents[2] / "examples"

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser(system_program):
    offline = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    program = system_program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu", *offline])


@pytest.fixture
def page(browser, service):
    faults = []
    with browser.new_context(permissions=["clipboard-read", "clipboard-write"]) as context:
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda line: "Content Security" in line.text and faults.append(line.text))
        page.goto(service.url)
        yield page
    assert not faults


def type_request(page, request):
    page.locator("#json-editor").evaluate("editor => editor.open = true")
    page.fill("#json", json.dumps(request))


def error_at(page, selector):
    expect(page.locator(selector)).to_have_attribute("aria-invalid", "true")
    return page.locator("#" + page.get_attribute(selector, "aria-describedby")).inner_text()


def copied(page, button):
    page.click(button)
    expect(page.locator(button)).to_have_text("Copied")
    return page.evaluate("navigator.clipboard.readText()")


def ended(page, service, status="succeeded"):
    expect(page.locator("#job-title .badge")).to_have_text(status)
    return service.job(page.url.partition("#job=")[2])


def test_every_example_is_a_valid_request(page):
    for name, examples in page.evaluate(
        "import('./web/examples.js').then((module) => module.EXAMPLES)"
    ).items():
        for example in examples.values():
            if name == "evaluation":
                example = read_layout(example["layout"].encode(), FileOptions(unit=example.get("unit")))
                example["frequency_hz"] = 77e9
            assert KINDS[name].prepare(KINDS[name].request.model_validate(example))
    for number, file in enumerate(("single-chip-3x4.json", "cascade-12x16.json"), 1):
        page.select_option("#example", index=number)
        assert json.loads(page.input_value("#json")) == json.loads((EXAMPLES / file).read_text())


def test_errors_stand_at_their_fields_and_stay_text(page):
    page.get_by_label("TX pitch (mm)").fill("1,9")
    page.fill("[name='/frequency_hz']", "77e9")
    page.click("#run")
    assert "in GHz" in error_at(page, "[name='/frequency_hz']")
    assert "decimal point" in error_at(page, "[name='/tx/pitch']")
    page.get_by_label("TX pitch (mm)").fill("1.9")
    page.fill("[name='/frequency_hz']", "77")
    page.get_by_label("RX elements").fill("300")
    page.click("#run")
    assert "300 elements" in error_at(page, "[name='/rx/count']")
    type_request(page, {**SMALL, "<img src=x>": 1})
    page.click("#run")
    assert "<img src=x>: Unknown field" in error_at(page, "#json")
    expect(page.get_by_label("RX elements")).to_have_value("4")


def test_a_job_is_watched_cancelled_and_downloaded(page, service):
    type_request(page, lasting(120))
    page.click("#run")
    expect(page.locator("#headline")).to_contain_text("Best coherence so far")
    expect(page.locator("#figure")).to_be_visible()
    expect(page.locator("#figure")).not_to_have_js_property("naturalWidth", 0)
    expect(page.locator("#exports")).to_be_hidden()
    live = page.get_attribute("#figure", "src")
    held, holding = [], True
    page.route("**/export?format=svg", lambda route: held.append(route) if holding else route.continue_())
    page.click("#cancel")
    result = ended(page, service, "cancelled")["result"]
    expect(page.locator("#figure")).to_have_css("opacity", "0.2")  # until the result's figure comes
    holding = False
    for route in held:
        route.continue_()
    expect(page.locator("#figure")).to_have_css("opacity", "1")
    expect(page.locator("#figure")).not_to_have_attribute("src", live)
    expect(page.locator("#headline")).to_contain_text(f"{result['coherence']:.3f}")
    expect(page.locator("#tables")).to_contain_text(f"{result['metrics']['beamwidth_deg'][0]:.2f}° az")
    assert page.locator("#notes p").all_inner_texts() == result["warnings"]

    page.get_by_role("button", name="CST").click()
    expect(page.locator("#export-error")).to_contain_text("Enter the carrier")
    page.fill("#carrier", "76.5")
    page.select_option("#side", "tx")
    with page.expect_download() as download:
        page.get_by_role("button", name="CST").click()
    assert download.value.suggested_filename.endswith("-cst-tx.tsv")
    assert "tx array\n# unit: meters\n# design frequency: 76500000000 Hz" in download.value.path().read_text()

    link = copied(page, "#link")
    page.get_by_role("link", name="Jobs").click()
    expect(page.locator("#job")).to_be_hidden()
    page.locator("#jobs a").first.click()
    expect(page).to_have_url(link)


def test_a_sweep_is_typed_as_lines_and_shown_as_a_table(page, service):
    page.get_by_role("button", name="Sweep").click()
    type_request(page, {"base": SMALL, "vary": [{}]})
    page.get_by_label("Points").fill("tx.count = 2; method.name = riap\nbase")
    page.click("#run")
    job = ended(page, service)
    assert job["request"]["vary"] == [{"tx.count": 2, "method.name": "riap"}, {}]
    expect(page.locator("#tables")).to_contain_text(f"{job['result']['points'][1]['mean']:.4f}")
    with page.expect_download() as download:
        page.get_by_role("button", name="CSV").click()
    assert f"\n3,diap,1,0,{job['result']['points'][1]['mean']}," in download.value.path().read_text()


def test_a_chosen_file_may_be_in_a_windows_code_page(page):
    text = "role;x (µm)\ntx;0\nrx;1946,7\n"
    page.get_by_role("button", name="Evaluate").click()
    for encoding in ("cp1252", "utf-8-sig"):
        page.fill("#layout", "")
        page.set_input_files(
            "#file", {"name": "a.csv", "mimeType": "text/csv", "buffer": text.encode(encoding)}
        )
        expect(page.locator("#layout")).to_have_value(text)


def test_with_keys_a_file_is_evaluated_shared_and_copied_as_curl(page, service, system_program, tmp_path):
    system_program("curl")
    # A second API on the shared service's store, which saves starting a worker.
    store = service.members("api")[0].environ()["MIMOPLACE_REDIS_URL"]
    with Service(tmp_path, "api", redis_url=store, api_keys="key-of-ann") as keyed:
        page.goto(keyed.ready().url)
        for key, note in (("wrong", "this tab only"), ("key-of-ann", "does not know")):
            expect(page.locator("#key-note")).to_contain_text(note)
            page.fill("#key", key)
            page.press("#key", "Enter")
        expect(page.locator("#jobs")).to_contain_text("No jobs yet")

        page.get_by_role("button", name="Evaluate").click()
        board = f"Ann's $board\n{(EXAMPLES / 'kicad-3x4.pos').read_text()}".encode("utf-16")
        page.set_input_files("#file", {"name": "board.pos", "mimeType": "text/plain", "buffer": board})
        expect(page.locator("#layout")).to_have_value(re.compile("^Ann's"))
        page.get_by_label("Carrier (GHz)").first.fill("77")
        page.click("#run")
        expect(page.locator("#notes")).to_contain_text("grating lobe")
        page.reload()
        expect(page.locator("#job-title")).to_contain_text("Evaluation of 3 TX × 4 RX at 77 GHz")
        expect(page.locator("#figure")).to_be_visible()

        page.get_by_role("button", name="Evaluate").click()
        page.fill("#layout", board.decode("utf-16"))
        page.get_by_label("Carrier (GHz)").first.fill("77")
        for button in ("#job-curl", "#form-curl"):
            command = copied(page, button)
            assert "key-of-ann" not in command
            reply = subprocess.check_output(["sh", "-c", command], env=environment(api_key="key-of-ann"))
            assert json.loads(reply)["result"]["virtual"][0] == [212, -160]

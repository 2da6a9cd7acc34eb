"""The web page, in a browser that can resolve no name."""

import pytest
from playwright.sync_api import expect, sync_playwright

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
    laptop = {"width": 1366, "height": 768}
    with browser.new_context(permissions=["clipboard-read", "clipboard-write"], viewport=laptop) as context:
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda line: "Content Security" in line.text and faults.append(line.text))
        page.goto(service.url)
        yield page
    assert not faults

"""What a user does on the page."""

import json
from pathlib import Path

from playwright.sync_api import expect

EXAMPLES = Path(__file__).parents[3] / "examples"
SAMPLES = Path(__file__).parents[2] / "files" / "samples"

_ANTENNAS = {"count": 3, "element_size": [2, 4], "pattern": {"beamwidth_deg": [90, 30]}}
BOARD = {
    "unit": "mm",
    "frequency_hz": 77e9,
    "board": {"x": [0, 40], "y": [0, 30]},
    "chips": [{"at": [20, 6], "size": [10, 10], "tx": 3, "rx": 3, "max_feed": 28}],
    "tx": {**_ANTENNAS, "grid": [19, 7], "pitch": [2, 4], "origin": [2, 3]},
    "rx": {**_ANTENNAS, "grid": [19, 7], "pitch": [2, 4], "origin": [2, 3]},
    "objective": {"name": "sidelobe", "fov_deg": [50, 12], "resolution_deg": [10, 20]},
    "method": {"name": "search", "moves": 20_000},
}
LAYOUT = {
    **{name: BOARD[name] for name in ("unit", "frequency_hz", "board", "chips", "objective")},
    "tx": {"positions": [[4, 20], [13, 24], [19, 18]], "element_size": [2, 4]},
    "rx": {"positions": [[26, 20], [30, 25], [36, 14]], "element_size": [2, 4]},
}


def type_request(page, request):
    page.locator("#json-editor").evaluate("editor => editor.open = true")
    page.fill("#json", json.dumps(request))


def typed(page):
    """The request that the form would send."""
    return json.loads(page.input_value("#json"))


def field(page, pointer):
    return page.locator(f"[name='{pointer}']").first


def part(page, pointer):
    return page.locator(f"[data-part='{pointer}'] .body")


def middle(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def drag(page, locator, to):
    page.mouse.move(*middle(locator))
    page.mouse.down()
    page.mouse.move(*to, steps=3)
    page.mouse.up()


def pixel_of(page, x, y):
    """Where a point of a rectangular board is on the screen."""
    board = typed(page)["board"]
    box = part(page, "/board").evaluate("body => body.getBoundingClientRect().toJSON()")
    scale = box["width"] / (board["x"][1] - board["x"][0])
    return box["left"] + (x - board["x"][0]) * scale, box["bottom"] - (y - board["y"][0]) * scale


def drawn_positions(page):
    """Of the antennas, as the board names them."""
    titles = page.locator("#board .antenna title").all_text_contents()
    return [[float(each) for each in title.split(" at ")[1].split(";")[0].split(",")] for title in titles]


def error_at(page, locator):
    expect(locator).to_have_attribute("aria-invalid", "true")
    return page.locator("#" + locator.get_attribute("aria-describedby").split()[0]).inner_text()


def copied(page, button):
    page.click(button)
    expect(page.locator(button)).to_have_text("Copied")
    return page.evaluate("navigator.clipboard.readText()")


def ended(page, service, status="succeeded"):
    expect(page.locator("#job-title .badge")).to_have_text(status)
    return service.job(page.url.partition("#job=")[2])


def run(page, service, button="#run"):
    before = page.url
    page.click(button)
    expect(page).not_to_have_url(before)
    return ended(page, service)


def finished(service, kind, request):
    job = service.http.post(f"/v1/{kind}s", json=request, headers={"Prefer": "wait=25"}).json()
    assert job["status"] == "succeeded", job
    return job


def shown(value, places):
    return f"{value:z.{places}f}".replace("-", "\N{MINUS SIGN}")

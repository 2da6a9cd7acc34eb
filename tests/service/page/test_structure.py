"""A filled row and overlaps on the page."""

from playwright.sync_api import expect

from tests.service.page.support import BOARD, field, finished, typed


def test_the_structure_is_shown_and_checked_again_when_it_is_changed(page, service):
    sides = {"tx": {"positions": [0, 1.5]}, "rx": {"positions": [0, 0.5, 1, 1.5]}}
    job = finished(service, "evaluation", sides | {"structure": {"filled_row": 7}})
    page.goto(f"{service.url}/#job={job['id']}")
    expect(page.locator("#tables")).to_contain_text("3 (TX0, RX3) = 4 (TX1, RX0)")
    expect(page.locator("#tables .in-row")).to_have_count(1)

    page.locator("#structure summary").click()
    field(page, "/structure/filled_row").fill("8")
    field(page, "/rx/module").fill("0, 0; 0.7, 0")
    expect(page.locator("#notes")).to_contain_text("has 7 positions and not 8")
    expect(page.locator("#notes")).to_contain_text("RX3 is in no whole copy of its module")


def test_the_layout_becomes_the_start_and_a_changed_count_is_pointed_out(page, service):
    job = finished(service, "placement", BOARD)
    page.goto(f"{service.url}/#job={job['id']}")
    expect(page.locator("#job-title .badge")).to_have_text("succeeded")
    page.click("#take-start")
    for side in ("tx", "rx"):
        assert typed(page)[side]["start"] == job["result"][side]["positions"]

    page.locator("#structure summary").click()
    field(page, "/max_move").fill("2")
    field(page, "/rx/count").fill("2")
    expect(page.locator("#start-note.error")).to_contain_text("The start has 3 RX, which is not")
    page.click("#drop-start")
    expect(page.locator("#start-note")).to_be_hidden()
    assert "start" not in typed(page)["rx"] and "max_move" not in typed(page)

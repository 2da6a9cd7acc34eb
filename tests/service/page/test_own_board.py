"""A populated KiCad board goes in, and comes back routed."""

import json

from playwright.sync_api import expect

from tests.files.populated import BOARD, PATH, QUICK, exported, request_for
from tests.service.page.support import SAMPLES, run, typed


def choose(page, name, text):
    page.set_input_files("#file", {"name": name, "mimeType": "text/plain", "buffer": text.encode()})
    expect(page.locator("#file-notes")).to_contain_text(name)


def test_a_board_is_dropped_placed_and_downloaded(page, service):
    choose(page, "radar.kicad_pcb", BOARD)
    expect(page.locator("#file-notes")).to_contain_text("the pins of U1; 3 TX and 4 RX to place")
    expect(page.locator("#board .chip")).to_have_count(1)
    expect(page.locator("#board .port")).to_have_count(7)
    expect(page.locator("#board .keep-out")).to_have_count(10)
    choose(page, "request.json", json.dumps(QUICK))
    assert typed(page) == request_for(BOARD)

    job = run(page, service)
    expect(page.locator("#board .track")).to_have_count(7)
    expected = exported((job["request"], job["result"]), BOARD)
    page.click("#exports summary")
    expect(page.locator("#own-board")).to_contain_text("Refill its zones")
    with page.expect_download() as download:
        page.get_by_role("button", name="KiCad board").click()
    assert download.value.suggested_filename == "radar-placed.kicad_pcb"
    assert download.value.path().read_text() == expected

    page.reload()  # which forgets the file
    page.click("#exports summary")
    with page.expect_download() as download:
        with page.expect_file_chooser() as chooser:
            page.get_by_role("button", name="My board").click()
        chooser.value.set_files(PATH)
    assert download.value.path().read_text() == expected


def test_no_example_chip_is_left_and_no_message_names_a_flag(page):
    choose(page, "other.kicad_pcb", BOARD.replace('"TX', '"AE').replace('"RX', '"AE1').replace("PATCH_", "P"))
    expect(page.locator("#file-notes")).to_contain_text("No antennas were read")
    expect(page.locator("#board .chip")).to_have_count(0)
    assert "--" not in page.inner_text("#file-notes")

    page.get_by_role("button", name="Options").click()
    page.fill("#file-form [name=tx]", "AE1-AE3")
    page.fill("#file-form [name=rx]", "AE11-AE14")
    page.get_by_role("button", name="Read").click()
    expect(page.locator("#board .port")).to_have_count(7)

    for name in ("array-in-one-footprint.kicad_pcb", "kicad-rotated-feed-origin.pos"):
        choose(page, name, (SAMPLES / name).read_text())
        expect(page.locator("#file-notes")).to_contain_text("under the file's Options")
        assert "--" not in page.inner_text("#file-notes")

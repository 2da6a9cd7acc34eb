"""Far fields that are dropped on the page."""

import json

import pytest
from playwright.sync_api import expect

import mimoplace
from tests.files.test_responses import LAYOUT, cst_sources, hfss, measured
from tests.service.page.support import run, type_request, typed


@pytest.mark.parametrize("write", [hfss, cst_sources])
def test_the_files_of_all_ports_are_read_together(write, page, service, tmp_path):
    direct = mimoplace.evaluate(mimoplace.read(write(tmp_path), layout=LAYOUT)).as_built
    page.click("#kinds [value=evaluation]")
    type_request(page, LAYOUT)
    page.set_input_files("#file", sorted(tmp_path.iterdir()))
    expect(page.locator("#file-notes")).to_contain_text("the responses of TX and RX")
    built = run(page, service)["result"]["as_built"]
    assert built["max_angle_error_deg"] == pytest.approx(direct.max_angle_error_deg, abs=1e-3)
    expect(page.locator(".built")).to_have_count(2)


def test_a_table_is_read_after_the_layout_that_comes_with_it(page, tmp_path):
    (tmp_path / "layout.json").write_text(json.dumps(LAYOUT))
    page.set_input_files("#file", [measured(tmp_path), tmp_path / "layout.json"])
    expect(page.locator("#file-notes")).to_contain_text("the responses of TX and RX")
    assert "responses" in typed(page)["rx"]

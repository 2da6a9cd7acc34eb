"""The layout as built, and its verdict, on the page."""

import numpy as np
from playwright.sync_api import expect

import mimoplace
from tests.core.test_as_built import AZ, LINEAR, ROWS, coupled, request
from tests.service.page.support import field, finished, shown, typed


def test_the_error_is_drawn_and_the_verdict_follows_the_requirements(page, service):
    limits = {"requirements": {"as_built.max_angle_error_deg": 0.1}}
    given = mimoplace.EvaluationRequest(**request(coupled(ROWS), AZ), **LINEAR, **limits)
    job = finished(service, "evaluation", given.model_dump(mode="json"))
    built = job["result"]["as_built"]
    page.goto(f"{service.url}/#job={job['id']}")
    expect(page.locator("#notes")).to_contain_text("Requirements missed: as_built.max_angle_error_deg")
    expect(page.locator("#tables")).to_contain_text(f"angle error{shown(built['max_angle_error_deg'], 2)}°")
    expect(page.locator(".built .curve")).to_have_count(3)
    heights = page.locator(".built .curve").first.evaluate("line => [...line.points].map(({y}) => y)")
    assert np.corrcoef(heights, built["azimuth"]["error_deg"])[0, 1] < -0.999

    field(page, "/requirements").fill("as_built.max_angle_error_deg = 5\nbeamwidth_deg = 13, null")
    expect(page.locator("#notes")).to_contain_text("All requirements are met.")
    assert typed(page)["requirements"] == {"as_built.max_angle_error_deg": 5, "beamwidth_deg": [13, None]}

    page.click("#kinds [value=placement]")
    assert typed(page)["requirements"] == {"beamwidth_deg": [13, None]}
    assert "responses" not in typed(page)["rx"]

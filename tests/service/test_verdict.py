"""A pipeline learns from the exit code whether the requirements are met."""

import json

import pytest
from typer.testing import CliRunner

from mimoplace.schema.sweep import SweepResult
from mimoplace_service.cli import app
from tests.core.test_requirements import SITES, UNIFORM


def run(command, request, *flags):
    ran = CliRunner().invoke(app, [command, "-", *flags], input=json.dumps(request), catch_exceptions=False)
    return ran.exit_code, json.loads(ran.stdout), ran.stderr


@pytest.mark.parametrize("remote", [False, True])
def test_a_missed_requirement_exits_with_4_and_still_prints_and_exports(remote, request, tmp_path):
    flags = ["--url", request.getfixturevalue("service").url] if remote else []
    assert run("evaluate", UNIFORM | {"requirements": {"peak_sidelobe_db": -12.7}}, *flags)[0] == 0
    flags += ["--export", str(tmp_path / "layout.csv")]
    code, result, said = run("evaluate", UNIFORM | {"requirements": {"peak_sidelobe_db": -12.8}}, *flags)
    assert (code, result["unmet"][0]["limit"]) == (4, -12.8)
    assert "unmet: peak_sidelobe_db is -12.797" in said
    assert (tmp_path / "layout.csv").exists()
    assert run("place", SITES | {"requirements": {"coherence_db": -40}}, *flags)[0] == 4


def test_a_servers_sweep_has_the_same_verdict_and_exports_it(service, tmp_path):
    limits = {"requirements": {"coherence_db": -1, "beamwidth_deg": [90, None]}}
    sweep = {"base": SITES | limits, "vary": [{}, {"requirements.coherence_db": -40}, {"tx.count": 7}]}
    there = run("sweep", sweep, "--url", service.url, "--export", str(tmp_path / "points.csv"))
    here = run("sweep", sweep)
    assert there[0] == here[0] == 4
    for name in ("unmet", "met"):
        assert [each[name] for each in there[1]["points"]] == [each[name] for each in here[1]["points"]]
    ends = [row.split(",")[-2:] for row in (tmp_path / "points.csv").read_text().splitlines()[:3]]
    assert ends == [["unmet", "met"], ["", "coherence_db beamwidth_deg"], ["coherence_db", "beamwidth_deg"]]


def test_a_sweep_passes_only_if_every_point_does():
    sweep = {"base": SITES | {"requirements": {"coherence_db": -1}}, "vary": [{}]}
    assert run("sweep", sweep)[0] == 0
    assert run("sweep", sweep | {"vary": [{}, {"tx.count": 7}]})[0] == 4  # which has no layout
    code, result, said = run("sweep", sweep | {"vary": [{}, {"requirements.coherence_db": -40}]})
    assert code == 4 and "unmet: requirements.coherence_db = -40: misses coherence_db" in said
    table = SweepResult.model_validate(result)._repr_html_()
    assert "<td>met</td>" in table and "<td>misses coherence_db</td>" in table

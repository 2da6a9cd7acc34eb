"""The README's commands work as printed, and the links of all pages lead somewhere."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.service_stack import environment

ROOT = Path(__file__).parents[2]
README = (ROOT / "README.md").read_text(encoding="utf-8")
SERVE, BOARD, CURL, COMMANDS = re.findall(r"```sh\n(.*?)```", README, re.DOTALL)
(PROGRAM,) = re.findall(r"```python\n(.*?)```", README, re.DOTALL)


def output(folder, *command):
    variables = environment()
    variables["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{variables['PATH']}"
    return subprocess.check_output(command, cwd=folder, env=variables, text=True, timeout=120)


def test_make_serve_starts_the_service(system_program):
    assert "mimoplace serve" in output(ROOT, system_program("make"), "--dry-run", *SERVE.split()[1:])


def test_the_first_curl_is_the_example_board_and_gets_no_warning(service, system_program, tmp_path):
    system_program("curl")
    assert json.loads(BOARD.split("'")[-2]) == json.loads((ROOT / "examples/board-4x4.json").read_text())
    job = json.loads(output(tmp_path, "sh", "-c", BOARD.replace("http://127.0.0.1:8000", service.url)))
    assert job["result"]["warnings"] == []
    assert job["result"]["coherence_db"] < -8.5
    assert len(job["result"]["tx"]["routes"]) == len(job["result"]["rx"]["routes"]) == 4


@pytest.mark.slow
def test_the_walk_through_ends_with_a_board_that_scores_the_same(service, tmp_path):
    page = (ROOT / "docs/walk-through.md").read_text(encoding="utf-8")
    assert (ROOT / "examples/populated/request.json").read_text() in page
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    *commands, served = re.findall(r"```sh\n(.*?)```", page, re.DOTALL)
    output(tmp_path, "sh", "-ec", "".join(commands))
    if shutil.which("jq"):
        output(tmp_path, "sh", "-ec", served.replace("http://127.0.0.1:8000", service.url))
        assert (tmp_path / "served.kicad_pcb").read_text() == (tmp_path / "routed.kicad_pcb").read_text()
    placed, checked = (json.loads((tmp_path / name).read_text()) for name in ("result.json", "check.json"))
    assert checked["metrics"]["peak_sidelobe_db"] == pytest.approx(
        placed["metrics"]["peak_sidelobe_db"], abs=1e-3
    )


def test_the_curl_gets_a_placement_and_a_trace(service, system_program, tmp_path):
    system_program("curl")
    job = json.loads(output(tmp_path, "sh", "-c", CURL.replace("http://127.0.0.1:8000", service.url)))
    assert len(job["result"]["tx"]["positions"]) == 7
    assert job["result"]["coherence"] <= 0.215
    assert service.items(f"/v1/jobs/{job['id']}/trace")[-1]["coherence"] == job["result"]["coherence"]


def test_the_commands_need_no_server(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    printed = output(tmp_path, "sh", "-ec", COMMANDS.removeprefix(". .venv/bin/activate\n"))
    placed, evaluated = map(json.loads, printed.splitlines())
    assert (placed["warnings"], evaluated["metrics"]["virtual_count"]) == ([], 12)
    assert "ENTITIES" in (tmp_path / "board.dxf").read_text()


def test_the_program_proves_its_placement(tmp_path):
    assert output(tmp_path, sys.executable, "-c", PROGRAM).endswith(" True\n")


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]

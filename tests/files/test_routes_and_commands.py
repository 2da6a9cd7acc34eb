"""Files through the real server and the real command."""

import json
import subprocess
import sys

import numpy as np
import pytest
import shapely
from scipy.io import savemat

import mimoplace
from tests.files.support import EXAMPLES, SAMPLES, sample, sides
from tests.service.support import WAIT, assert_problem

TURNED = SAMPLES / "kicad-rotated-feed-origin.pos"


def command(*arguments):
    words = [sys.executable, "-m", "mimoplace_service", *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, timeout=300)


def test_the_import_route_returns_a_boards_fields_and_stores_nothing(service):
    path = SAMPLES / "board.kicad_pcb"
    before = len(service.items("/v1/jobs"))
    reply = service.http.post("/v1/imports?tx=AE6,AE5", content=path.read_bytes())
    assert (reply.status_code, reply.json()) == (200, mimoplace.read(path, tx=["AE6", "AE5"]))
    assert reply.json()["tx"]["positions"] == [[135.7868, -68], [128, -68]]
    assert len(service.items("/v1/jobs")) == before
    refused = service.http.post("/v1/imports?tx=AE9", content=path.read_bytes())
    assert assert_problem(refused, 422)["errors"][0]["pointer"] == "/tx"
    upload = service.http.post("/v1/imports", files={"file": ("layout.csv", sample("name-column.csv"))})
    assert "multipart" in assert_problem(upload, 422)["detail"]


def test_a_files_warnings_reach_whoever_has_it_evaluated(service):
    (warning,) = mimoplace.read(TURNED)["warnings"]
    reply = service.http.post("/v1/evaluations?frequency_hz=60e9", content=TURNED.read_bytes(), headers=WAIT)
    assert reply.json()["result"]["warnings"][0] == warning
    assert service.http.get(reply.headers["Location"]).json()["result"] == reply.json()["result"]
    here = command("evaluate", TURNED, "--frequency-hz", 60e9)
    assert json.loads(here.stdout) == reply.json()["result"]
    there = command("evaluate", TURNED, "--frequency-hz", 60e9, "--url", service.url)
    assert json.loads(there.stdout) == json.loads(here.stdout)
    assert here.stderr.count(warning) == there.stderr.count(warning) == 1


@pytest.mark.parametrize("name", ["peer-layout.json", "xyz-positions.json"])
def test_json_that_is_no_request_is_read_as_a_file_and_an_import_can_be_submitted(service, name):
    imported = service.http.post("/v1/imports", content=sample(name))
    for body in (sample(name), imported.content):
        result = service.http.post("/v1/evaluations", content=body, headers=WAIT).json()["result"]
        assert result["metrics"]["beamwidth_deg"][0] == pytest.approx(12.80, abs=0.005)


def test_a_file_past_a_limit_is_refused(service):
    long = "role,x_mm\n" + "rx,1.5\n" * 250_000
    for route in ("imports", "evaluations"):
        detail = assert_problem(service.http.post(f"/v1/{route}", content=long), 422)["detail"]
        assert "1,025 elements or more" in detail and "MIMOPLACE_MAX_COUNT" in detail


@pytest.mark.slow
def test_a_board_goes_in_and_comes_back_with_antennas_on_it(tmp_path):
    request = json.loads((EXAMPLES / "on-outline-3x4.json").read_text()) | {"time_limit_s": 0.2}
    (tmp_path / "request.json").write_text(json.dumps(request))
    outline, out = EXAMPLES / "outline.kicad_pcb", tmp_path / "out.kicad_pcb"
    files = ["--board", outline, "--pattern", SAMPLES / "hfss-element-cut.csv"]
    ran = command("place", tmp_path / "request.json", *files, "--export", out)
    assert ran.returncode == 0, ran.stderr
    result, drawn, placed = json.loads(ran.stdout), mimoplace.read(outline), mimoplace.read(out)
    assert "no elevation cut" in result["warnings"][0]
    assert np.vstack(sides(placed)) == pytest.approx(np.vstack(sides(result)), abs=1e-6)
    board = shapely.Polygon(drawn["board"]["polygon"])
    assert board.equals(shapely.Polygon(placed["board"]["polygon"])) and len(placed["keep_out"]) == 3
    for side in ("tx", "rx"):
        half = np.array(request[side]["element_size"]) / 2 - 1e-6
        assert all(
            board.contains(shapely.box(*(xy - half), *(xy + half))) for xy in result[side]["positions"]
        )

    over = command("place", tmp_path / "request.json", "--board", out, "--export", out)
    assert over.returncode and "is the input" in over.stderr


def test_an_export_that_cannot_be_made_costs_no_other(tmp_path):
    layout = [SAMPLES / "plain-xy.csv", "--unit", "mm", "--frequency-hz", 24e9]
    ran = command("evaluate", *layout, "--export", tmp_path / "a.cfg", "--export", tmp_path / "a.csv")
    assert ran.returncode and "no lattice" in ran.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]


def test_a_mat_file_with_a_wrong_type_code_is_refused_and_crashes_nothing(tmp_path):
    path = tmp_path / "damaged.mat"
    savemat(path, {"ElementPosition": [[0, 0], [0, 0.002], [0, 0]]})
    raw = bytearray(path.read_bytes())
    raw[raw.index(b"ElementPosition") + 17] = 0x89
    path.write_bytes(raw)
    ran = command("evaluate", path, "--frequency-hz", 77e9)
    assert ran.returncode == 2 and "damaged" in ran.stderr

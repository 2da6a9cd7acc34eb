"""Ctrl-C at a terminal, and an evaluation's time limit, with real processes."""

import json
import signal
import subprocess

import pytest

from benchmarks.service_stack import FIRST_START_S, MIMOPLACE, environment, eventually, lasting
from tests.service.support import WAIT, assert_true_placement


def test_an_evaluation_ends_at_its_time_limit(service):
    row = {"positions": [n / 2 for n in range(32)]}
    recovery = {"targets": [8], "snr_db": [0], "trials": 500_000}
    request = {"tx": row, "rx": row, "recovery": recovery, "time_limit_s": 0.3}
    job = service.http.post("/v1/evaluations", json=request, headers=WAIT).json()
    assert (job["status"], job["result"]["stop_reason"]) == ("succeeded", "time_limit")


def test_ctrl_c_while_the_command_loads_prints_no_traceback():
    env = environment() | {"PYTHONPROFILEIMPORTTIME": "1"}
    with subprocess.Popen([*MIMOPLACE, "--version"], env=env, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "numpy" in line)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == -signal.SIGINT


@pytest.mark.slow
@pytest.mark.parametrize("more", [{}, {"runs": 50}, {"method": {"name": "search", "seconds": 600}}])
def test_ctrl_c_with_no_server_prints_the_best_and_nothing_else(tmp_path, more):
    request, bar = lasting(600) | more, tmp_path / "stderr"
    (tmp_path / "long.json").write_text(json.dumps(request))
    # The bar is drawn as on a terminal, and so tells when there is a layout.
    env = environment() | {"TTY_COMPATIBLE": "1", "TTY_INTERACTIVE": "1", "TERM": "xterm", "COLUMNS": "120"}
    command = [*MIMOPLACE, "place", tmp_path / "long.json"]
    with (
        bar.open("wb") as stderr,
        subprocess.Popen(command, env=env, stdout=subprocess.PIPE, stderr=stderr) as process,
    ):
        try:
            eventually(lambda: b"coherence" in bar.read_bytes(), FIRST_START_S)
            process.send_signal(signal.SIGINT)
            result = json.loads(process.communicate(timeout=60)[0])
        finally:
            process.kill()
    assert (process.returncode, result["stop_reason"]) == (130, "cancelled")
    assert_true_placement(result, request)

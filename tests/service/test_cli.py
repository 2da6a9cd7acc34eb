"""`mimoplace place`, `evaluate` and `export`, here and on a server."""

import contextlib
import io
import json
import math
import os
import pty
import re
import signal
import subprocess
import sys

import pytest
from rich.console import Console
from typer.testing import CliRunner

import mimoplace
from benchmarks.service_stack import MIMOPLACE, environment, eventually, free_port, lasting
from mimoplace import InvalidRequestError
from mimoplace_service.cli import app
from mimoplace_service.cli.summary import print_summary
from tests.service.support import SMALL, assert_true_placement, under_way


def place(*arguments, **options):
    command = [*MIMOPLACE, "place", *map(str, arguments)]
    return subprocess.run(command, env=environment(), capture_output=True, text=True, timeout=120, **options)


def invoke(*arguments):
    """A command in this process, which saves the time of starting one."""
    run = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert run.exit_code == 0, run.stderr
    return run


def test_place_prints_json_on_stdout_and_progress_on_stderr(service, tmp_path):
    request = tmp_path / "from powershell.json"
    request.write_text(json.dumps(SMALL), encoding="utf-16")
    here, there = place(request), place("-", "--url", service.url + "/", input=json.dumps(SMALL))
    for run in (here, there):
        assert run.returncode == 0, run.stderr
        assert_true_placement(json.loads(run.stdout), SMALL)
        assert "100%" in run.stderr
    assert json.loads(here.stdout)["virtual"] == json.loads(there.stdout)["virtual"]


def test_ctrl_c_cancels_the_job_on_the_server_and_prints_its_best(service, tmp_path):
    (tmp_path / "long.json").write_text(json.dumps(lasting(600)))
    command = [*MIMOPLACE, "place", tmp_path / "long.json", "--url", service.url]
    with subprocess.Popen(command, env=environment(), stdout=subprocess.PIPE) as process:
        (job,) = eventually(lambda: service.items("/v1/jobs", status="running"))
        under_way(service, job["id"])
        process.send_signal(signal.SIGINT)
        result = json.load(process.stdout)
    assert (process.returncode, result["stop_reason"]) == (130, "cancelled")
    assert service.job(job["id"])["result"] == result


@pytest.mark.parametrize(
    ("request_", "url", "code", "words"),
    [
        ({**SMALL, "tx": {"count": 13, "grid": 12}}, "service", 2, "/tx/count"),
        (SMALL, "nobody", 3, "Cannot reach"),
        (None, None, 2, "Cannot read"),
    ],
)
def test_errors_are_one_line_with_their_own_exit_code(service, tmp_path, request_, url, code, words):
    if request_:
        (tmp_path / "request.json").write_text(json.dumps(request_))
    urls = {"service": service.url, "nobody": f"127.0.0.1:{free_port()}"}
    run = place(tmp_path / "request.json", *(["--url", urls[url]] if url else []))
    assert (run.returncode, run.stdout) == (code, "")
    assert words in run.stderr.splitlines()[-1]
    assert "Traceback" not in run.stderr


def test_the_api_validates_without_loading_a_solver():
    script = (
        "import sys, mimoplace_service.api.server\n"
        "from mimoplace_worker.kinds import KINDS\n"
        "for kind in KINDS.values():\n"
        "    for example in kind.examples.values():\n"
        "        kind.prepare(kind.request.model_validate(example))\n"
        "print({'numba', 'cvxpy', 'scs', 'matplotlib', 'ezdxf'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_place_draws_its_own_trace(tmp_path):
    (tmp_path / "request.json").write_text(json.dumps(SMALL))
    invoke("place", tmp_path / "request.json", "--export", tmp_path / "figure.svg")
    assert "Convergence" in (tmp_path / "figure.svg").read_text()


def test_evaluate_and_export_write_the_same_files_here_and_on_a_server(service, tmp_path):
    arguments = ["evaluate", "examples/kicad-3x4.pos", "--frequency-hz=77e9", "--fov-deg=50,15", "--side=tx"]
    here = invoke(*arguments, "--export", tmp_path / "here.tsv")
    there = invoke(*arguments, "--export", tmp_path / "there.CST", "--url", service.url)
    assert here.stdout == there.stdout
    assert json.loads(here.stdout)["metrics"]["fov_deg"] == [50, 15]
    job_id = re.search(r"job (\w+)", there.stderr)[1]
    invoke("export", job_id, tmp_path / "later.tsv", "--side=tx", "--url", service.url)
    (content,) = {file.read_text() for file in tmp_path.iterdir()}
    assert "\n2\t0.1158934\t-0.0780533\t0\t" in content
    assert len(list(tmp_path.iterdir())) == 3


@pytest.mark.parametrize(
    ("name", "words"),
    [("a.dxf", "frequency"), ("a.gbr", "format"), ("none/a.csv", "Cannot write"), ("in.csv", "is the input")],
)
def test_an_export_that_cannot_work_is_refused_before_the_job_runs(tmp_path, name, words):
    (tmp_path / "in.csv").write_text(json.dumps(lasting(600)))
    with pytest.raises(InvalidRequestError, match=words):
        invoke("place", tmp_path / "in.csv", "--export", tmp_path / name)


def test_a_sweep_gives_the_same_numbers_here_and_on_a_server(service, tmp_path):
    request = {"base": SMALL, "vary": [{}, {"tx.count": 13}, {"method.name": "riap"}], "seeds": 5}
    (tmp_path / "sweep.json").write_text(json.dumps(request))
    here = invoke("sweep", tmp_path / "sweep.json", "--export", tmp_path / "plot.svg")
    there = invoke("sweep", tmp_path / "sweep.json", "--url", service.url)
    ours, theirs = (
        [{**point, "seconds": None} for point in json.loads(run.stdout)["points"]] for run in (here, there)
    )
    assert [point["runs"] for point in ours] == [5, 0, 5]
    assert ours == theirs
    assert "100%" in here.stderr and "point 1: 5 failed" in here.stderr
    assert "10 runs" in (tmp_path / "plot.svg").read_text()


def on_a_terminal(*arguments):
    """stdout, and the text that a terminal on stderr is sent."""
    ours, theirs = pty.openpty()
    command, env = [*MIMOPLACE, *map(str, arguments)], environment() | {"COLUMNS": "500"}
    with subprocess.Popen(command, env=env, stdout=subprocess.PIPE, stderr=theirs) as process:
        os.close(theirs)
        sent = b""
        with contextlib.suppress(OSError), os.fdopen(ours, "rb", buffering=0) as terminal:
            while chunk := terminal.read(4096):
                sent += chunk
        return process.stdout.read().decode(), re.sub(r"\x1b\[[0-9;?]*\w", "", sent.decode())


def test_a_terminal_gets_a_summary_and_stdout_stays_as_it_is(tmp_path):
    layout = {"name": "[red]A :smile:", "tx": {"positions": [0, [4, 0.25]]}, "rx": {"positions": [0, 1, 2]}}
    (tmp_path / "layout.json").write_text(json.dumps(layout))
    command = ["evaluate", tmp_path / "layout.json", "--frequency-hz", 77e9]
    stdout, summary = on_a_terminal(*command, "--export", tmp_path / "board.kicad_pcb")
    piped = invoke(*command)
    assert stdout == piped.stdout and "Peak sidelobe" not in piped.stderr
    result = json.loads(stdout)
    assert layout["name"] in summary
    assert re.search(rf"Peak sidelobe +{result['metrics']['peak_sidelobe_db']:z.1f} dB", summary)
    assert f"{result['metrics']['beamwidth_deg'][0]:.2f}° in azimuth" in summary
    assert re.search(r"TX1 +4\.0000 +0\.2500", summary)
    assert "TX0 here is TX1 there" in summary
    assert result["warnings"]
    for warning in result["warnings"]:
        assert summary.count(f"warning: {warning}") == piped.stderr.count(f"warning: {warning}") == 1


def test_the_summary_names_chips_and_the_points_of_a_sweep():
    def summary(request, result):
        console = Console(file=io.StringIO(), width=80)
        print_summary(console, request, result.model_dump(mode="json"))
        return console.file.getvalue()

    request = {**SMALL, "method": {"name": "exact"}, "taper": {"name": "hamming"}}
    request["chips"] = [{"name": "[b]U7", "at": [0, 3], "tx": 3, "rx": 4}]
    result = mimoplace.place(request)
    text, (x, _) = summary(request, result), result.rx.positions[3]
    assert re.search(rf"RX3 +{x:.4f} +0\.0000 +\[b\]U7 +{math.hypot(x, 3):.2f}", text)
    assert re.search(rf"Ghost +{result.metrics.ghost_db:.1f} dB", text)
    assert f"{result.coherence:.4f}" in text and f"{result.taper.loss_db:.2f} dB lost" in text

    sweep = {"base": {**SMALL, "method": {"name": "exact"}}, "vary": [{"tx.count": 2}]}
    result = mimoplace.sweep(sweep)
    assert re.search(rf"tx.count = 2 +1 +{result.points[0].mean:.4f}", summary(sweep, result))

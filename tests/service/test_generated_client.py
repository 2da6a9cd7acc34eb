"""Design tools call the API through clients that are generated from its schema."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.service.support import SMALL, assert_true_placement

GENERATOR = Path(sys.prefix) / "generator/bin"
SHAPED = {
    "unit": "mm",
    "frequency_hz": 77e9,
    "board": {"polygon": [[-5, -5], [40, -5], [40, 9], [-5, 9]]},
    "keep_out": [{"centre": [10, 0], "radius": 1}, {"x": [20, 21], "y": [-1, 1]}],
    "tx": {"count": 2, "grid": [16, 1], "pattern": {"beamwidth_deg": [60, 30]}},
    "rx": {"count": 3, "grid": 16, "pattern": "isotropic"},
    "objective": {"name": "sidelobe", "fov_deg": 30, "resolution_deg": 10},
    "method": {"name": "search", "moves": 1000},
    "taper": {"name": "hamming"},
    "runs": 2,
}

PROGRAM = """
import json, sys
from io import BytesIO
from radar import Client, models
from radar.api.jobs import cancel_job, delete_job, export_job, get_job, get_trace, list_jobs
from radar.api.submit import submit_evaluation, submit_placement, submit_sweep
from radar.types import File

client = Client(sys.argv[1], raise_on_unexpected_status=True, httpx_args={"trust_env": False}, timeout=None)

def finished(module, body):
    job = module.sync(client=client, body=body)
    assert not isinstance(job, models.Problem), job
    job = get_job.sync(job.id, client=client, prefer="wait=60")
    assert job.status == "succeeded", job
    return job

def export(job, name):
    return export_job.sync(job.id, client=client, format_=models.ExportJobFormat(name)).payload.read()

typed = models.PlacementRequest(
    tx=models.Side(count=3, grid=12), rx=models.Side(count=4, grid=14), method=models.Diap()
)
placement = finished(submit_placement, typed)
assert isinstance(placement, models.PlacementJob) and isinstance(placement.request.method, models.Diap)
assert get_trace.sync(placement.id, client=client).items[-1].coherence == placement.result.coherence
assert export(placement, "png").startswith(b"\\x89PNG")

shaped = finished(submit_placement, models.PlacementRequest.from_dict(json.loads(sys.argv[2])))
assert [type(shape) for shape in shaped.request.keep_out] == [models.Circle, models.KeepOut]
scored = finished(submit_evaluation, File(BytesIO(export(placement, "csv"))))
again = finished(submit_evaluation, scored.request)
assert again.result.metrics.peak_sidelobe_db == placement.result.metrics.peak_sidelobe_db
sweep = finished(submit_sweep, models.SweepRequest.from_dict({"base": typed.to_dict(), "vary": [{}]}))
assert sweep.result.points[0].min_ == placement.result.coherence

jobs = [sweep, again, scored, shaped, placement]
assert list_jobs.sync(client=client, limit=5).items == jobs
assert cancel_job.sync(sweep.id, client=client) == sweep
assert delete_job.sync_detailed(again.id, client=client).status_code == 204
typed.tx.count = 13
assert submit_placement.sync(client=client, body=typed).errors[0].pointer == "/tx/count"
print(json.dumps([placement.result.to_dict(), shaped.to_dict()]))
"""


@pytest.mark.slow
def test_a_client_from_openapi_python_client_runs_jobs_and_exports(service, tmp_path):
    if not GENERATOR.is_dir():
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(
            "`make test-slow` installs the generator"
        )

    def run(program, *arguments):
        env = os.environ | {"PATH": f"{GENERATOR}{os.pathsep}{os.environ['PATH']}"}
        done = subprocess.run(
            [GENERATOR / program, *arguments], cwd=tmp_path, env=env, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done

    schema = service.http.get("/openapi.json")
    (tmp_path / "openapi.json").write_bytes(schema.content)
    made = run(
        "openapi-python-client", "generate", "--path=openapi.json", "--meta=none", "--output-path=radar"
    )
    # It sends no text, but every route that takes text takes bytes too.
    complaints = re.sub(r"WARNING parsing .*\s+Unsupported content type text/", "", made.stdout + made.stderr)
    assert not re.search("WARNING|Unable", complaints), complaints
    routes = {route["operationId"] for path in schema.json()["paths"].values() for route in path.values()}
    assert {file.stem for file in tmp_path.glob("radar/api/*/[a-z]*.py")} == routes

    result, shaped = json.loads(run("python", "-c", PROGRAM, service.url, json.dumps(SHAPED)).stdout)
    assert_true_placement(result, SMALL)
    sent = service.job(shaped["id"])
    assert (shaped["request"], shaped["result"]) == (sent["request"], sent["result"])


def test_every_export_has_a_schema(service):
    route = service.http.get("/openapi.json").json()["paths"]["/v1/jobs/{id}/export"]["get"]
    content = route["responses"]["200"]["content"]
    assert {each["schema"]["type"] for each in content.values()} == {"string"}
    assert content["image/png"]["schema"]["format"] == "binary"

"""Sweeps, through the API. test_faults.py kills their workers."""

import json

import pytest

from benchmarks.service_stack import eventually, lasting
from tests.service.support import SMALL, WAIT, assert_problem, assert_true_point, submit_sweep


def test_each_point_has_the_statistics_of_its_own_placements(service):
    base = {**SMALL, "seed": 5}
    vary = [{}, {"tx.count": 4, "tx.grid": 20}, {"tx.count": 13}, {"method.name": "riap", "seed": 50}]
    jobs_before = len(service.items("/v1/jobs"))
    job = service.job(submit_sweep(service, base, vary, 3), wait_s=30)
    assert (job["kind"], job["status"], job["progress"], job["attempts"]) == ("sweep", "succeeded", 1, 1)
    assert len(service.items("/v1/jobs")) == jobs_before + 1

    same, wider, impossible, riap = points = job["result"]["points"]
    assert [point["vary"] for point in points] == vary
    assert_true_point(same, SMALL, [5, 6, 7])
    assert_true_point(wider, {**SMALL, "tx": {"count": 4, "grid": 20}}, [5, 6, 7])
    assert_true_point(riap, {**SMALL, "method": {"name": "riap"}}, [50, 51, 52])
    error = impossible.pop("error")
    assert (error["code"], error["errors"][0]["pointer"]) == ("invalid_request", "/vary/2/tx.count")
    nothing = dict.fromkeys(["mean", "std", "min", "seconds", "best", "best_seed", "metrics"])
    assert impossible == {"vary": vary[2], "runs": 0, "failed": 3, "unmet": [], "met": [], **nothing}

    again = service.http.post("/v1/sweeps", json=job["request"], headers=WAIT).json()
    assert again["request"] == job["request"]
    for name in ("mean", "std", "best", "best_seed", "metrics"):
        assert [point[name] for point in again["result"]["points"]] == [point[name] for point in points]


def test_a_later_job_gets_its_turn_and_cancel_keeps_the_runs_that_had_ended(service):
    sweep = submit_sweep(service, SMALL, [{}, {"rx.count": 5}], 50_000)
    eventually(lambda: service.job(sweep)["progress"] > 2e-5)
    assert service.job(service.submit(SMALL), wait_s=30)["status"] == "succeeded"
    assert service.job(sweep)["status"] == "running"
    assert service.metric("mimoplace_queue_depth") == 1

    job = service.http.post(f"/v1/jobs/{sweep}/cancel").json()
    begun, untouched = job["result"]["points"]
    assert (job["status"], untouched["runs"], untouched["failed"]) == ("cancelled", 0, 0)
    assert_true_point(begun, SMALL, range(begun["runs"]))
    assert service.job(service.submit(SMALL), wait_s=30)["status"] == "succeeded"
    assert service.job(sweep) == job


def test_a_long_run_shows_progress_and_deleting_its_sweep_frees_the_worker(service):
    sweep = submit_sweep(service, lasting(600), [{}], 2)
    assert eventually(lambda: service.job(sweep)["progress"]) < 0.5
    assert service.http.delete(f"/v1/jobs/{sweep}").status_code == 204
    assert service.job(service.submit(SMALL), wait_s=30)["status"] == "succeeded"


LISTED = {**SMALL, "tx": {"count": 3, "candidates": [[n / 2, 0] for n in range(2000)]}}


@pytest.mark.parametrize(
    ("fields", "pointer", "words"),
    [
        ({"vary": []}, "/vary", "at least 1"),
        ({"vary": {"tx.count": [3, 4]}}, "/vary", "list"),
        ({"vary": [4]}, "/vary/0", "JSON object"),
        ({"seeds": 0}, "/seeds", "at least 1"),
        ({"base": {"tx": SMALL["tx"]}}, "/base/rx", "required"),
        ({"vary": [{}, {"tx.cuont": 4}]}, "/vary/1/tx.cuont", '"count"'),
        ({"vary": [{"method.p": float("nan")}]}, "/vary/0/method.p", "NaN"),
        ({"vary": [{"tx.\ud800": 1}]}, None, ""),
        ({"vary": [{"tx.count": 13}, {"tx.count": 14}]}, "/vary/0/tx.count", "12 sites"),
        ({"vary": [{}, {"tx.grid": 10**6}]}, "/vary/1/tx.grid", "MIMOPLACE_MAX_SITES"),
        ({"vary": [{}] * 1001}, "/vary", "MIMOPLACE_MAX_SWEEP_POINTS"),
        ({"vary": [{}, {}], "seeds": 50_001}, "/seeds", "MIMOPLACE_MAX_SWEEP_RUNS"),
        ({"vary": [{}] * 1000, "base": LISTED}, "/vary", "MIMOPLACE_MAX_SWEEP_BYTES"),
        ({"vary": [{"seed": 2**53}], "seeds": 2}, "/vary/0/seed", "at most"),
        ({"vary": [{"seed": -1}], "seeds": 2}, "/vary/0/seed", "at least"),
    ],
)
def test_a_bad_sweep_names_the_field_and_the_fix(service, fields, pointer, words):
    body = json.dumps({"base": SMALL, "vary": [{}], **fields})
    (error,) = assert_problem(service.http.post("/v1/sweeps", content=body), 422)["errors"]
    assert pointer in (None, error["pointer"])
    assert words in error["detail"]

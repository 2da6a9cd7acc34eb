"""`POST /v1/evaluations` with JSON."""

import pytest

import mimoplace
from benchmarks.service_stack import eventually
from tests.service.support import WAIT, assert_problem

# A filled virtual array of eight channels, half a wavelength apart.
BOARD = {"tx": {"positions": [0, 2]}, "rx": {"positions": [[0, 0], [0.5, 0], [1, 0], [1.5, 0]]}}
OBJECTIVE = {"name": "coherence", "directions": 8}


def row(count):
    return {"positions": [n / 2 for n in range(count)]}


def test_an_evaluation_has_the_textbook_figures_and_can_be_submitted_again(service):
    request = {**BOARD, "objective": OBJECTIVE, "tolerance": {"phase_deg": 5, "trials": 5}}
    reply = service.http.post("/v1/evaluations", json=request, headers=WAIT)
    job, result = reply.json(), reply.json()["result"]
    assert (reply.status_code, job["kind"], job["status"]) == (200, "evaluation", "succeeded")
    assert result["virtual"] == [[n / 2, 0] for n in range(8)]
    assert result["coherence"] == pytest.approx(0, abs=1e-9), "the DFT's columns are orthogonal"
    assert result["metrics"]["peak_sidelobe_db"] == pytest.approx(-12.8, abs=0.01)
    assert result == mimoplace.evaluate(request).model_dump(mode="json")
    again = service.http.post("/v1/evaluations", json=job["request"], headers=WAIT).json()
    assert (again["request"], again["result"]) == (job["request"], result)


def test_a_cancelled_evaluation_keeps_its_metrics(service):
    request = {"tx": row(16), "rx": row(64), "recovery": {"targets": [8], "snr_db": [0], "trials": 500_000}}
    job_id = service.http.post("/v1/evaluations", json=request).raise_for_status().json()["id"]
    eventually(lambda: service.job(job_id)["progress"])
    job = service.http.post(f"/v1/jobs/{job_id}/cancel", headers=WAIT).json()
    assert job["status"] == job["result"]["stop_reason"] == "cancelled"
    assert job["result"]["metrics"]["virtual_count"] == 1024


@pytest.mark.parametrize(
    ("fields", "pointer", "words"),
    [
        ({"tx": {"positions": []}}, "/tx/positions", "at least 1"),
        ({"tx": {"positions": [0, "2"]}}, "/tx/positions/1", "without quotes"),
        ({"fov": 60}, "/fov", '"fov_deg"'),
        ({"unit": "mm"}, "/frequency_hz", "frequency_hz"),
        ({"tolerance": {"phase_deg": 5}}, "/objective", "needs an objective"),
        ({"tx": row(1025)}, "/tx/positions", "MIMOPLACE_MAX_COUNT"),
        ({"tx": row(300), "rx": row(300)}, "/rx/positions", "MIMOPLACE_MAX_CHANNELS"),
        ({"objective": {**OBJECTIVE, "directions": 10**7}}, "/objective/directions", "MAX_DIRECTIONS"),
        ({"recovery": {"directions": 10**7}}, "/recovery/directions", "MIMOPLACE_MAX_DIRECTIONS"),
        ({"recovery": {"trials": 10**6}}, "/recovery/trials", "MIMOPLACE_MAX_TRIALS"),
        ({"rx": row(1000), "recovery": {"directions": 10**6}}, "", "MIMOPLACE_MAX_MEMORY_MB"),
    ],
)
def test_a_bad_evaluation_names_the_field_and_the_fix_and_queues_nothing(service, fields, pointer, words):
    submitted = 'mimoplace_job_submitted_total{kind="evaluation"}'
    before = service.metric(submitted)
    (error,) = assert_problem(service.http.post("/v1/evaluations", json=BOARD | fields), 422)["errors"]
    assert error["pointer"] == pointer
    assert words in error["detail"]
    assert service.metric(submitted) == before

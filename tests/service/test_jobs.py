"""A job's life, through the API of a real `mimoplace serve`."""

import json
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta

import pytest
from prometheus_client.parser import text_string_to_metric_families

import mimoplace
from benchmarks.service_stack import eventually, lasting
from tests.service.support import SMALL, WAIT, assert_problem, assert_true_placement, under_way


def test_submission_returns_a_job_that_ends_with_the_librarys_result(service):
    reply = service.http.post("/v1/placements", json=SMALL)
    assert reply.status_code == 202
    queued = reply.json()
    assert reply.headers["location"] == f"/v1/jobs/{queued['id']}"
    assert (queued["kind"], queued["status"], queued["attempts"]) == ("placement", "queued", 0)
    assert queued["result"] is queued["started_at"] is queued["expires_at"] is None

    job = service.job(queued["id"], wait_s=30)
    assert (job["status"], job["attempts"], job["progress"], job["error"]) == ("succeeded", 1, 1, None)
    assert_true_placement(job["result"], SMALL)
    assert job["result"]["tx"]["indices"] == mimoplace.place(SMALL).tx.indices
    names = ("created_at", "started_at", "finished_at", "expires_at")
    times = [datetime.fromisoformat(job[name]) for name in names]
    assert times == sorted(times)
    assert times[3] - times[2] == timedelta(days=30)


def test_the_echoed_request_has_its_defaults_and_gives_the_same_placement(service):
    first = service.http.post("/v1/placements", json=SMALL, headers=WAIT)
    assert first.status_code == 200
    echo = first.json()["request"]
    assert (echo["objective"]["directions"], echo["method"]["p"]) == (26, 0.33)
    again = service.http.post("/v1/placements", json=echo, headers=WAIT).json()
    assert again["request"] == echo
    assert again["result"]["virtual"] == first.json()["result"]["virtual"]


@pytest.mark.parametrize(
    ("prefer", "status"),
    [("respond-async, wait=30", 200), ('WAIT = "30"', 200), ("wait=1e400x", 200), ("wait=soon", 202)],
)
def test_prefer_is_read_as_clients_write_it(service, prefer, status):
    assert service.http.post("/v1/placements", json=SMALL, headers={"Prefer": prefer}).status_code == status


def test_a_wait_that_runs_out_gives_202(service):
    reply = service.http.post("/v1/placements", json=lasting(60), headers={"Prefer": "wait=0.2"})
    assert (reply.status_code, reply.json()["result"]) == (202, None)


def test_the_trace_is_readable_while_the_job_runs_and_pages_without_gaps(service):
    job_id = service.submit(lasting(60))
    assert_true_placement(under_way(service, job_id)["best"], lasting(60))
    early = service.items(f"/v1/jobs/{job_id}/trace")
    assert len(early[0]["tx_weights"]) == 40
    service.http.post(f"/v1/jobs/{job_id}/cancel")
    rows = service.items(f"/v1/jobs/{job_id}/trace", limit=3)
    assert rows[: len(early)] == early
    assert [row["iteration"] for row in rows] == list(range(1, len(rows) + 1))
    assert rows[-1]["coherence"] == service.job(job_id)["result"]["coherence"]


def test_cancel_keeps_the_best_placement_and_spares_a_queued_job_its_run(service):
    running, queued = service.submit(lasting(60)), service.submit(SMALL)
    best = under_way(service, running)["best"]
    unstarted = service.http.post(f"/v1/jobs/{queued}/cancel").json()
    assert (unstarted["status"], unstarted["attempts"], unstarted["result"]) == ("cancelled", 0, None)

    service.http.post(f"/v1/jobs/{running}/cancel").raise_for_status()
    job = service.job(running, wait_s=30)
    assert (job["status"], job["result"]["stop_reason"]) == ("cancelled", "cancelled")
    assert job["result"]["coherence"] <= best["coherence"]
    assert_true_placement(job["result"], lasting(60))
    assert service.http.post(f"/v1/jobs/{running}/cancel").json() == job
    assert service.job(queued) == unstarted


def test_a_time_limit_ends_a_job_as_a_success(service):
    job = service.job(service.submit(lasting(0.3)), wait_s=30)
    assert (job["status"], job["result"]["stop_reason"]) == ("succeeded", "time_limit")


def test_delete_removes_a_running_job_frees_its_worker_and_wakes_its_waiters(service):
    job_id = service.submit(lasting(600))
    under_way(service, job_id)
    with ThreadPoolExecutor() as threads:
        waiting = threads.submit(service.http.get, f"/v1/jobs/{job_id}", headers=WAIT)
        time.sleep(0.1)
        assert service.http.delete(f"/v1/jobs/{job_id}").status_code == 204
        assert_problem(waiting.result(), 404)
    assert service.job(service.submit(SMALL), wait_s=30)["status"] == "succeeded"
    for method, path in [("GET", ""), ("GET", "/trace"), ("POST", "/cancel"), ("DELETE", "")]:
        assert_problem(service.http.request(method, f"/v1/jobs/{job_id}{path}"), 404)
    assert job_id not in [job["id"] for job in service.items("/v1/jobs")]


def test_the_list_is_newest_first_and_filters_by_status(service):
    ids = [service.submit(lasting(60)) for _ in range(5)]
    under_way(service, ids[0])
    assert [job["id"] for job in service.items("/v1/jobs", limit=2)][:5] == ids[::-1]
    assert [job["id"] for job in service.items("/v1/jobs", status="queued", limit=2)] == ids[:0:-1]
    assert [job["id"] for job in service.items("/v1/jobs", status="running")] == ids[:1]


def test_concurrent_repeats_of_an_idempotency_key_give_one_job(service):
    key = {"Idempotency-Key": uuid.uuid4().hex}
    before = len(service.items("/v1/jobs"))
    with ThreadPoolExecutor(16) as threads:
        replies = list(
            threads.map(lambda _: service.http.post("/v1/placements", json=SMALL, headers=key), range(16))
        )
    assert {reply.status_code for reply in replies} == {202}
    (job_id,) = {reply.json()["id"] for reply in replies}
    reordered = json.dumps(SMALL, indent=2, sort_keys=True)
    assert service.http.post("/v1/placements", content=reordered, headers=key | WAIT).json()["id"] == job_id
    other = service.http.post("/v1/placements", json={**SMALL, "seed": 1}, headers=key)
    assert "Idempotency-Key" in assert_problem(other, 422)["detail"]
    assert len(service.items("/v1/jobs")) == before + 1


def test_metrics_count_a_job(service):
    names = [
        'mimoplace_job_submitted_total{kind="placement"}',
        'mimoplace_job_finished_total{kind="placement",status="succeeded"}',
        "mimoplace_job_wait_seconds_count",
        "mimoplace_job_solve_seconds_count",
    ]
    before = [service.metric(name) for name in names]
    service.job(service.submit(SMALL), wait_s=30)
    assert [service.metric(name) - 1 for name in names] == before
    under_way(service, service.submit(lasting(60)))
    service.submit(SMALL)
    families = text_string_to_metric_families(service.http.get("/metrics").text)
    gauges = {family.name: family.samples[0].value for family in families if family.type == "gauge"}
    assert gauges == {"mimoplace_queue_depth": 1, "mimoplace_jobs_running": 1, "mimoplace_workers_live": 1}


def test_the_log_follows_a_job_by_its_id(service):
    job_id = service.submit(SMALL)

    def messages():
        lines = [json.loads(line) for line in service.log.read_text().splitlines() if job_id in line]
        return len(lines) == 3 and {line["message"] for line in lines if line["job_id"] == job_id}

    assert eventually(messages) == {"job accepted", "job started", "job finished"}

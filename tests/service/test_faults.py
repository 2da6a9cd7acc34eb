"""Kills, freezes and a full store, mid-job, on the embedded server and on the system's redis-server."""

import contextlib
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import redis

from benchmarks.service_stack import RedisServer, eventually, kill, lasting, serve
from mimoplace_service.client import Client
from tests.service.support import (
    SMALL,
    assert_problem,
    assert_true_placement,
    assert_true_point,
    submit_sweep,
    under_way,
)

LEASE_S = 1.5
LONG = lasting(600)
ENDINGS = "mimoplace_job_solve_seconds_count"


class Rig:
    """`mimoplace serve` with one solver process, on its own store or on an external one."""

    def __init__(self, service, external):
        self.service, self._external = service, external

    @property
    def client(self):
        return redis.Redis.from_url(self.process("api").environ()["MIMOPLACE_REDIS_URL"])

    def process(self, role):
        holder = self._external if role == "store" and self._external else self.service
        return eventually(lambda: holder.members(role))[0]

    def kill(self, role):
        """`serve` restarts what is its own; the rest is restarted here."""
        if role == "everything":
            kill(self.service.family() + (self._external.family() if self._external else []))
            self.service.process.wait()
            self.service.start()
        else:
            kill([self.process(role)])
        if self._external and role in ("store", "everything"):
            self._external.process.wait()
            self._external.start()


@contextlib.contextmanager
def frozen(process):
    process.suspend()
    try:
        yield
    finally:
        process.resume()


@pytest.fixture(scope="module")
def _rig(tmp_path_factory, redis_program):
    folder = tmp_path_factory.mktemp("faults")
    with contextlib.ExitStack() as stack:
        external = redis_program and stack.enter_context(RedisServer(folder, program=redis_program))
        settings = {"redis_url": external.url} if external else {}
        service = stack.enter_context(serve(folder, lease_s=LEASE_S, **settings))
        yield Rig(service.ready(), external)
        assert "pa55" not in service.log.read_text()


@pytest.fixture
def rig(_rig):
    _rig.service.ready()
    return _rig


def assert_ended_once(service, job_id, request, status="succeeded"):
    """Returns the job."""
    job = eventually(lambda: (job := service.job(job_id, wait_s=5))["finished_at"] and job, 60)
    assert job["status"] == status
    assert_true_placement(job["result"], request)
    rows = service.items(f"/v1/jobs/{job_id}/trace")
    assert [row["iteration"] for row in rows] == list(range(1, len(rows) + 1))
    assert [row["seconds"] for row in rows] == sorted(row["seconds"] for row in rows)
    assert rows[-1]["coherence"] == job["result"]["coherence"]
    assert rows[-1]["seconds"] <= job["result"]["seconds"]
    return job


def assert_refuses_submissions(service):
    # The client's timeout is the promise.
    reply = service.http.post("/v1/placements", json=SMALL, timeout=3)
    assert_problem(reply, 503)
    assert int(reply.headers["retry-after"]) > 0


@pytest.mark.parametrize(
    ("victim", "attempts"), [("solver", 2), ("worker", 2), ("api", 1), ("store", 1), ("everything", 2)]
)
def test_kill_9_mid_job_loses_nothing(rig, victim, attempts):
    service = rig.service
    before = service.metric(ENDINGS)
    running, queued = service.submit(LONG), service.submit(SMALL)
    under_way(service, running)
    rig.kill(victim)
    under_way(service, running, attempts)
    assert service.job(queued)["status"] == "queued", "lost work goes ahead of new work"
    service.http.post(f"/v1/jobs/{running}/cancel")
    assert assert_ended_once(service, running, LONG, "cancelled")["attempts"] == attempts
    assert assert_ended_once(service, queued, SMALL)["attempts"] == 1
    assert service.metric(ENDINGS) == before + 2


def test_a_sweep_counts_each_run_once_through_kills_and_a_client_follows_it(rig, redis_program):
    service = rig.service
    sweep = submit_sweep(service, SMALL, [{}, {"method": LONG["method"], "time_limit_s": 0.2}], 6)
    victims = ["store", "solver"] if redis_program else ["everything"]
    with Client(service.url) as client:
        shares = []
        for job in client.stream(sweep):
            shares.append(job.progress)
            if job.progress > 0.55 and victims:
                assert job.status == "running"
                while victims:
                    rig.kill(victims.pop())
    assert shares == sorted(shares)
    assert job.status == "succeeded"
    quick, timed = job.result["points"]
    assert_true_point(quick, SMALL, range(6))
    assert (timed["runs"], timed["failed"]) == (6, 0)
    assert_true_placement(timed["best"], SMALL)
    assert not rig.client.keys(f"mimoplace:*{sweep}?*")


def test_a_frozen_store_refuses_new_jobs_and_costs_a_running_one_nothing(rig):
    service = rig.service
    before = len(service.items("/v1/jobs"))
    job_id = service.submit(LONG)
    under_way(service, job_id)
    with ThreadPoolExecutor(41) as threads:
        waiting = threads.submit(service.job, job_id, wait_s=60)
        service.job(job_id, wait_s=0.1)
        with frozen(rig.process("store")):
            list(threads.map(lambda _: assert_refuses_submissions(service), range(40)))
            assert service.http.get("/healthz").status_code == 200
        time.sleep(LEASE_S / 2)
        assert service.http.post(f"/v1/jobs/{job_id}/cancel").json()["attempts"] == 1
        assert waiting.result()["status"] == "cancelled"
    assert_ended_once(service, service.submit(SMALL), SMALL)
    assert len(service.items("/v1/jobs")) == before + 2


def test_a_full_store_refuses_new_jobs_and_finishes_the_old(rig):
    service = rig.service
    running, queued = service.submit(LONG), service.submit(SMALL)
    sweep = submit_sweep(service, SMALL, [{}], 3)
    under_way(service, running)
    eventually(lambda: rig.client.llen("mimoplace:tickets") >= 2)
    rig.client.config_set("maxmemory", 1)
    try:
        assert_refuses_submissions(service)
        assert_problem(service.http.get("/readyz"), 503)
        service.http.post(f"/v1/jobs/{running}/cancel")
        assert assert_ended_once(service, running, LONG, "cancelled")["attempts"] == 1
        assert_ended_once(service, queued, SMALL)
        assert_true_point(service.job(sweep, wait_s=30)["result"]["points"][0], SMALL, range(3))
        assert service.http.delete(f"/v1/jobs/{queued}").status_code == 204
    finally:
        rig.client.config_set("maxmemory", 0)
    assert_ended_once(service, service.submit(SMALL), SMALL)


def test_a_full_store_still_recovers_from_a_killed_worker(rig):
    service = rig.service
    job_id = service.submit(LONG)
    under_way(service, job_id)
    rig.client.config_set("maxmemory", 1)
    try:
        rig.kill("worker")
        under_way(service, job_id, 2)
        service.http.post(f"/v1/jobs/{job_id}/cancel")
        assert_ended_once(service, job_id, LONG, "cancelled")
    finally:
        rig.client.config_set("maxmemory", 0)


def test_a_store_that_cannot_write_refuses_new_jobs_and_gets_the_result_later(rig):
    service = rig.service
    job_id = service.submit(lasting(LEASE_S))
    eventually(lambda: service.job(job_id)["started_at"])
    rig.client.config_set("min-replicas-to-write", 1)  # refuses every write, as a failed disk does
    try:
        assert_refuses_submissions(service)
        assert service.job(job_id, wait_s=LEASE_S + 0.3)["status"] == "running"
    finally:
        rig.client.config_set("min-replicas-to-write", 0)
    assert assert_ended_once(service, job_id, LONG)["attempts"] == 1
    assert_ended_once(service, service.submit(SMALL), SMALL)


def test_a_worker_that_wakes_without_its_lease_writes_nothing(rig):
    service = rig.service
    job_id = service.submit(LONG)
    under_way(service, job_id)
    with frozen(rig.process("solver")):
        eventually(lambda: service.job(job_id)["status"] == "queued")
        job = service.http.post(f"/v1/jobs/{job_id}/cancel").json()
        rows = service.items(f"/v1/jobs/{job_id}/trace")
    assert_true_placement(job["best"], LONG)
    assert_ended_once(service, service.submit(SMALL), SMALL)  # so the old attempt has given up
    assert (service.job(job_id), service.items(f"/v1/jobs/{job_id}/trace")) == (job, rows)


def test_a_lost_ticket_is_replaced(rig):
    service = rig.service
    blocker = service.submit(LONG)
    under_way(service, blocker)
    job_id = service.submit(SMALL)
    eventually(lambda: rig.client.delete("mimoplace:tickets"))
    service.http.delete(f"/v1/jobs/{blocker}")
    assert_ended_once(service, job_id, SMALL)


@pytest.mark.slow
def test_sigterm_costs_no_attempt_and_three_deaths_fail_a_job(rig):
    service = rig.service
    job_id = service.submit(LONG)
    first = under_way(service, job_id)
    rig.process("worker").terminate()
    eventually(lambda: service.job(job_id)["started_at"] != first["started_at"])
    for attempt in (1, 2, 3):
        under_way(service, job_id, attempt)
        rig.kill("solver")
    job = service.job(job_id, wait_s=30)
    assert (job["status"], job["attempts"], job["error"]["code"]) == ("failed", 3, "worker_lost")
    assert service.metric('mimoplace_job_retries_total{reason="shutdown"}') == 1
    assert_ended_once(service, service.submit(SMALL), SMALL)

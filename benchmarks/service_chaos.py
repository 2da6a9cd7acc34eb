"""1,000 small jobs, some routed, from 50 clients under random kills; then the time to recover from each kill.

Default settings, on loopback. Exits with 1 if a job is lost, doubled or wrong.
"""

import argparse
import math
import random
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import mimoplace
from benchmarks.common import read_json
from benchmarks.service_stack import Service, eventually, kill, lasting, serve, small
from mimoplace.report.job import as_job

VICTIMS = ("solver", "worker", "api", "store", "everything")
CLIENTS = 50
ROUTED_EVERY = 20
ROUTED = read_json("examples/board-4x4.json") | {"method": {"name": "search", "moves": 2 * 10**7}}


def request_of(number: int) -> dict[str, Any]:
    return small(number) if number % ROUTED_EVERY else ROUTED | {"seed": number}


def is_right(number: int, job: dict[str, Any]) -> bool:
    """A search that was interrupted may end elsewhere, but with legal lines and the figure of its layout."""
    if job["status"] != "succeeded":
        return False
    request, result = request_of(number), job["result"]
    if job["attempts"] == 1 or "feeds" not in request:
        return bool(result["coherence"] == mimoplace.place(request).coherence)
    as_job(request, result)  # runs the last check
    sides = {
        name: {"positions": result[name]["positions"], "pattern": request[name]["pattern"]}
        for name in ("tx", "rx")
    }
    radar = {field: request[field] for field in ("unit", "frequency_hz", "bandwidth_hz", "objective")}
    return math.isclose(result["coherence"], mimoplace.evaluate(radar | sides).coherence or 0, abs_tol=1e-5)


def strike(service: Service, victim: str, rng: random.Random) -> None:
    if victim == "everything":
        service.kill()
        service.start()
    else:
        kill([rng.choice(eventually(lambda: service.members(victim)))])


def run_job(service: Service, number: int) -> dict[str, Any]:
    """As a careful pipeline would: one idempotency key, repeated until there is an answer."""

    def submit() -> str | None:
        key = {"Idempotency-Key": str(number)}
        reply = service.http.post("/v1/placements", json=request_of(number), headers=key)
        return None if reply.status_code == 503 else str(reply.raise_for_status().json()["id"])

    job_id = eventually(submit, 120)
    return eventually(lambda: job if (job := service.job(job_id, 10))["finished_at"] else None, 120)


def chaos(service: Service, jobs: int, seed: int) -> bool:
    rng, done, kills = random.Random(seed), threading.Event(), Counter[str]()

    def keep_striking() -> None:
        while True:
            for victim in rng.sample(VICTIMS, len(VICTIMS)):
                # Each blow waits for work to go on again, so that it lands on a busy service.
                ended = len(results)
                while len(results) < ended + jobs // 25:
                    if done.wait(0.02):
                        return
                time.sleep(rng.uniform(0, 0.2))
                strike(service, victim, rng)
                kills[victim] += 1

    results: dict[int, dict[str, Any]] = {}
    started = time.monotonic()
    with ThreadPoolExecutor(CLIENTS + 1) as threads:
        striker = threads.submit(keep_striking)
        try:
            list(threads.map(lambda number: results.update({number: run_job(service, number)}), range(jobs)))
        finally:
            done.set()
        striker.result()
    seconds = time.monotonic() - started

    stored = service.ready().items("/v1/jobs", limit=1000)
    endings = service.metric('mimoplace_job_finished_total{kind="placement",status="succeeded"}')
    right = sum(map(is_right, results, results.values()))
    print(
        f"{jobs} jobs from {CLIENTS} clients in {seconds:.0f} s, under {kills.total()} kills: {dict(kills)}"
    )
    print(f"stored {len(stored)}, endings {endings:.0f}, right {right}")
    print(f"jobs by attempts: {dict(sorted(Counter(job['attempts'] for job in stored).items()))}")
    again = sum(job["attempts"] > 1 for number, job in results.items() if not number % ROUTED_EVERY)
    print(f"routed jobs that needed another attempt: {again}")
    return len(stored) == endings == right == jobs


def recovery(service: Service, victim: str) -> None:
    """Both solver processes are busy, and another long job is waiting."""
    ids = [service.ready(2).submit(lasting(600)) for _ in range(3)]

    def running(attempt: int) -> int:
        return sum(job["status"] == "running" and job["attempts"] == attempt for job in map(service.job, ids))

    eventually(lambda: running(1) == 2)
    started = time.monotonic()
    strike(service, victim, random.Random(0))
    eventually(lambda: running(2) == (1 if victim == "solver" else 2), 60)
    print(f"kill -9 of {victim}: lost work is running again after {time.monotonic() - started:.1f} s")
    for job_id in reversed(ids):
        service.http.delete(f"/v1/jobs/{job_id}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["chaos", "recovery"])
    parser.add_argument("--jobs", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, serve(Path(folder), workers=2) as service:
        if options.part != "recovery" and not chaos(service.ready(2), options.jobs, options.seed):
            sys.exit(1)
        if options.part != "chaos":
            for victim in ("solver", "worker", "everything"):
                recovery(service, victim)


if __name__ == "__main__":
    main()

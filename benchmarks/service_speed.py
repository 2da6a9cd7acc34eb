"""What the service costs: added latency, status reads under load, and scaling to two workers."""

import argparse
import asyncio
import http.client
import json
import random
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import SecretStr

import mimoplace
from benchmarks.service_stack import RedisServer, Service, lasting, serve, small, worker
from mimoplace_service.api.access import ANONYMOUS
from mimoplace_worker.settings import Settings
from mimoplace_worker.store import Claim, JobStore, Outcome, Report

WAITING, STORED, READERS = 200, 10_000, 4


def milliseconds(call: Callable[..., object], *arguments: Any) -> float:
    started = time.perf_counter()
    call(*arguments)
    return 1000 * (time.perf_counter() - started)


def overhead(folder: Path) -> None:
    """The same requests in turn, in this process and as waited jobs, each on a new connection."""
    with serve(folder) as service:

        def waited(request: dict[str, Any]) -> None:
            connection = http.client.HTTPConnection("127.0.0.1", service.port)
            connection.request("POST", "/v1/placements", json.dumps(request), {"Prefer": "wait=30"})
            assert json.load(connection.getresponse())["status"] == "succeeded"
            connection.close()

        service.ready()
        pairs = [[milliseconds(run, small(seed)) for run in (mimoplace.place, waited)] for seed in range(205)]
    here, there = np.array(pairs[5:]).T
    print(
        f"waited job: median {np.median(there):.1f} ms against {np.median(here):.1f} ms in process; "
        f"added: median {np.median(there - here):.1f} ms, p95 {np.percentile(there - here, 95):.1f} ms"
    )


def reads(folder: Path) -> None:
    """Reads of random finished jobs, while both workers solve and many clients wait for unfinished jobs."""
    with RedisServer(folder) as server, serve(folder, workers=2, redis_url=server.url) as service:
        stored = _fill(server, service.ready(2))
        unfinished = [service.submit(lasting(600)) for _ in range(WAITING)]
        times = asyncio.run(_read_while_others_wait(service.port, stored, unfinished))
    print(
        f"{len(times)} status reads from {READERS} clients, with {WAITING} waiting and {STORED} jobs stored: "
        f"median {np.median(times):.1f} ms, p99 {np.percentile(times, 99):.1f} ms, worst {max(times):.1f} ms"
    )


def _fill(server: RedisServer, service: Service) -> list[str]:
    """Stores copies of one real job, with the workers held still."""
    model = service.job(service.submit(small()), 30)
    request, outcome = json.dumps(model["request"]), Outcome("succeeded", json.dumps(model["result"]))
    store, ids = JobStore(Settings(redis_url=SecretStr(server.url))), []
    (consumer,) = service.members("worker")
    consumer.suspend()
    for number in range(STORED):
        ids.append(store.create(ANONYMOUS, "placement", request).id)
        claim = store.claim("benchmark", str(number), ["placement"])
        assert isinstance(claim, Claim) and store.finish(claim, Report(1.0), outcome)
    consumer.resume()
    return ids


async def _read_while_others_wait(port: int, stored: list[str], unfinished: list[str]) -> list[float]:
    # Plain streams: a heavier client would measure itself, on a machine that it shares with the service.
    times: list[float] = []

    async def keep_reading(choose: Callable[[], str], wait_s: Callable[[], float]) -> None:
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        try:
            while True:
                started, wait = time.perf_counter(), wait_s()
                head = f"GET /v1/jobs/{choose()} HTTP/1.1\r\nHost: localhost\r\nPrefer: wait={wait:f}\r\n\r\n"
                writer.write(head.encode())
                reply = await reader.readuntil(b"\r\n\r\n")
                assert reply.startswith(b"HTTP/1.1 200"), reply
                await reader.readexactly(int(reply.partition(b"content-length: ")[2].split()[0]))
                if not wait:
                    times.append(1000 * (time.perf_counter() - started))
        finally:
            writer.close()

    rng = random.Random(0)
    clients = [keep_reading(job_id.__str__, lambda: rng.uniform(5, 15)) for job_id in unfinished]
    tasks = list(map(asyncio.create_task, clients))
    await asyncio.sleep(1)
    readers = (keep_reading(lambda: rng.choice(stored), lambda: 0) for _ in range(READERS))
    tasks += map(asyncio.create_task, readers)
    failed, _ = await asyncio.wait(tasks, timeout=20, return_when=asyncio.FIRST_EXCEPTION)
    for task in failed:
        task.result()
    return times


def scaling(folder: Path) -> None:
    """The same batch of DIAP jobs on the paper's 7 × 7 problem, with one `mimoplace worker` and with two."""
    side = {"count": 7, "grid": 100}
    batch = [{"tx": side, "rx": side, "method": {"name": "diap"}, "seed": seed} for seed in range(100)]
    with RedisServer(folder) as server, Service(folder, "api", redis_url=server.url) as api:

        def jobs_a_second(workers: int) -> float:
            api.ready(workers)
            started = time.perf_counter()
            ids = [api.submit(request) for request in batch]
            assert all(api.job(job_id, 60)["status"] == "succeeded" for job_id in reversed(ids))
            return len(batch) / (time.perf_counter() - started)

        with worker(folder, redis_url=server.url):
            one = jobs_a_second(1)
            with worker(folder, redis_url=server.url):
                two = jobs_a_second(2)
    print(f"jobs a second: {one:.2f} with one worker, {two:.2f} with two; ratio {two / one:.2f}")


def main() -> None:
    parts = {part.__name__: part for part in (overhead, reads, scaling)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=parts)
    chosen = parser.parse_args().part
    for part in [parts[chosen]] if chosen else parts.values():
        with tempfile.TemporaryDirectory() as folder:
            part(Path(folder))


if __name__ == "__main__":
    main()

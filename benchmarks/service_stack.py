"""Real processes on loopback, for the service's benchmarks and tests."""

import contextlib
import os
import random
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self, TypeVar

import httpx
import psutil
import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from mimoplace_service.launcher.embedded import server_binary

MIMOPLACE = [sys.executable, "-m", "mimoplace_service"]
FIRST_START_S = 240
"""Long enough for a worker to compile every kernel on a busy machine."""

T = TypeVar("T")


def small(seed: int = 0) -> dict[str, Any]:
    """A request that takes some milliseconds."""
    sides = {"tx": {"count": 3, "grid": 12}, "rx": {"count": 4, "grid": 14}}
    return {**sides, "method": {"name": "diap"}, "seed": seed}


def lasting(seconds: float) -> dict[str, Any]:
    """A request that runs for that long, and writes trace rows all the while."""
    sides = {"tx": {"count": 5, "grid": 40}, "rx": {"count": 5, "grid": 40}}
    return {**sides, "method": {"name": "diap", "restarts": 1_000_000}, "time_limit_s": seconds}


def costly_to_check() -> dict[str, tuple[str, dict[str, Any]]]:
    """By name, the route and the body of requests that are short, valid, and among the slowest to check."""
    rng = random.Random(0)
    tx, rx = ([[round(rng.uniform(0, 140), 3) for _ in "xy"] for _ in range(30)] for _ in range(2))
    wide = {"tx": {"count": 4, "candidates": tx}, "rx": {"count": 4, "candidates": rx}, "time_limit_s": 1}
    row = {"count": 4, "candidates": [[n / 2, 0] for n in range(600)]}
    sweep = {"base": {"tx": row, "rx": row}, "vary": [{"seed": seed} for seed in range(1000)]}
    return {"wide": ("/v1/placements", wide), "sweep": ("/v1/sweeps", sweep)}


def eventually(check: Callable[[], T | None], timeout_s: float = 30) -> T:
    """The first true value of `check`. While a server is down, it counts as false."""
    deadline = time.monotonic() + timeout_s
    while time.monotonic() < deadline:
        with contextlib.suppress(httpx.TransportError, redis.ConnectionError):
            if value := check():
                return value
        time.sleep(0.03)
    raise TimeoutError(f"Still false after {timeout_s} s.")


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def environment(**settings: object) -> dict[str, str]:
    """This process's environment with only the given mimoplace settings, named as in `Settings`."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("MIMOPLACE_")}
    return kept | {f"MIMOPLACE_{name.upper()}": str(value) for name, value in settings.items()}


def is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def kill(processes: Sequence[psutil.Process]) -> None:
    """`kill -9`, and wait until they are gone."""
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()
    eventually(lambda: not any(map(is_alive, processes)))


class Command:
    """A process in a session of its own, with its output in a file. `start` again after it has ended."""

    def __init__(self, arguments: Sequence[object], log: Path, env: Mapping[str, str] | None = None) -> None:
        self._arguments, self._env, self.log = [str(part) for part in arguments], env, log
        self.start()

    def start(self) -> None:
        with self.log.open("a") as output:
            self.process = subprocess.Popen(
                self._arguments,
                env=self._env,
                cwd=self.log.parent,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )

    def family(self) -> list[psutil.Process]:
        """The process, then all that descend from it."""
        if self.process.poll() is not None:
            return []
        root = psutil.Process(self.process.pid)
        return [root, *root.children(recursive=True)]

    def members(self, role: str) -> list[psutil.Process]:
        """Those of the family that are the `store`, the `api`, a `worker`, a `solver` or a `checker`."""
        marks = {"store": "-server", "solver": "billiard.spawn", "checker": "api.checker"}
        found = []
        for process in self.family():
            with contextlib.suppress(psutil.Error):
                words = process.cmdline()
                if marks[role] in " ".join(words) if role in marks else role in words:
                    found.append(process)
        return found

    def memory_mb(self) -> float:
        """What the family has in memory now, with pages that its members share counted for each."""
        total = 0
        for process in self.family():
            with contextlib.suppress(psutil.Error):
                total += process.memory_info().rss
        return total / 1e6

    def kill(self) -> None:
        kill(self.family())
        self.process.wait()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()


class RedisServer(Command):
    """A persistent Redis with a password, on a loopback port. By default it is the embedded program."""

    PASSWORD = "pa55 w/rd@x"
    LOGIN = ":pa55%20w%2Frd%40x@"

    def __init__(self, folder: Path, *options: object, program: str | Path | None = None) -> None:
        self.port = free_port()
        self.url = f"redis://{self.LOGIN}127.0.0.1:{self.port}/3"
        self.client = redis.Redis.from_url(self.url, decode_responses=True, retry=Retry(NoBackoff(), 0))
        network = "--bind", "127.0.0.1", "--port", self.port, "--requirepass", self.PASSWORD
        disk = "--dir", folder, "--appendonly", "yes", "--appendfsync", "always", "--save", ""
        super().__init__([program or server_binary(), *network, *disk, *options], folder / "redis.log")

    def start(self) -> None:
        super().start()
        eventually(self.client.ping)


class Service(Command):
    """`mimoplace serve` or `mimoplace api` on a free port, with a client for it."""

    def __init__(
        self, folder: Path, *arguments: object, program: Sequence[object] = MIMOPLACE, **settings: object
    ) -> None:
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.http = httpx.Client(base_url=self.url, timeout=90, trust_env=False)
        command = [*program, *arguments, "--port", self.port]
        super().__init__(command, folder / f"service-{self.port}.log", environment(**settings))

    def ready(self, workers: int = 1) -> Self:
        """Returns when that many solver processes are ready; with none, when the API answers."""

        def check() -> bool:
            if self.process.poll() is not None:
                raise RuntimeError(f"The service ended:\n{self.log.read_text()}")
            reply = self.http.get("/readyz" if workers else "/healthz")
            return reply.is_success and reply.json().get("workers", 0) >= workers

        eventually(check, FIRST_START_S)
        return self

    def submit(self, request: Mapping[str, Any]) -> str:
        """Queues a placement and returns its id."""
        return str(self.http.post("/v1/placements", json=request).raise_for_status().json()["id"])

    def job(self, job_id: str, wait_s: float = 0) -> dict[str, Any]:
        """The job, read again until the store answers."""

        def read() -> httpx.Response | None:
            reply = self.http.get(f"/v1/jobs/{job_id}", headers={"Prefer": f"wait={wait_s}"})
            return None if reply.status_code == 503 else reply

        return dict(eventually(read).raise_for_status().json())

    def items(self, path: str, **query: str | int) -> list[dict[str, Any]]:
        """Every item of a paged route."""
        items: list[dict[str, Any]] = []
        while True:
            page = self.http.get(path, params=query).raise_for_status().json()
            items += page["items"]
            if page["next"] is None:
                return items
            query["cursor"] = page["next"]

    def metric(self, name: str) -> float:
        """One sample of `/metrics`, named with its labels as it is printed."""
        lines = self.http.get("/metrics").raise_for_status().text.splitlines()
        return float(dict(line.rsplit(" ", 1) for line in lines)[name])

    def __exit__(self, *_: object) -> None:
        self.http.close()
        # An orderly stop removes the socket folder and the pool's semaphores.
        self.process.terminate()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(10)
        self.kill()


def serve(folder: Path, *arguments: object, workers: int = 1, **settings: Any) -> Service:
    """`mimoplace serve`, with its data in `folder`."""
    return Service(
        folder, "serve", "--workers", workers, "--data-dir", folder / "data", *arguments, **settings
    )


def worker(folder: Path, **settings: object) -> Command:
    """`mimoplace worker`, with one solver process."""
    return Command([*MIMOPLACE, "worker", "--workers", 1], folder / "worker.log", environment(**settings))

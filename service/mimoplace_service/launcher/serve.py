"""`mimoplace serve`: the store, a worker and the API under one supervisor."""

import contextlib
import http.client
import logging
import os
import signal
import socket
import sys
import time
from collections.abc import Callable
from pathlib import Path

from pydantic import SecretStr

from mimoplace_service.launcher.disk import DiskGuard
from mimoplace_service.launcher.embedded import EmbeddedStore, embedded_store
from mimoplace_service.launcher.listener import local_url
from mimoplace_service.launcher.preflight import check_store
from mimoplace_service.launcher.repair import check_manifest, cut_zeros, repair_command
from mimoplace_service.launcher.supervisor import Supervisor
from mimoplace_worker.settings import Settings, SetupError
from mimoplace_worker.store.errors import StoreUnavailableError
from mimoplace_worker.store.jobs import JobStore

_TICK_S = 0.05

# -P keeps files in the current folder from shadowing libraries.
_MIMOPLACE = [sys.executable, "-P", "-m", "mimoplace_service"]

_READY = """
mimoplace is ready at {url}, and its API is described at {url}/docs. Try:

  curl {url}/v1/placements -H 'Prefer: wait=30'{key} \\
    -d '{{"tx": {{"count": 7, "grid": 100}}, "rx": {{"count": 7, "grid": 100}}}}'

Ctrl-C stops it. Unfinished jobs go on at the next start.
"""

log = logging.getLogger(__name__)


def serve(settings: Settings, listener: socket.socket, workers: int, data_dir: Path) -> None:
    """Runs until SIGINT, SIGTERM or SIGHUP. The listener stays open while the API restarts."""
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        # Under nohup, a closed terminal is no reason to stop.
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda received, _: signals.append(received))
    url, env = local_url(listener), dict(os.environ)

    with contextlib.ExitStack() as stack:
        store = None if settings.redis_url else stack.enter_context(embedded_store(data_dir))
        supervisor = stack.enter_context(Supervisor(store.scratch if store else None))
        disk = None
        if store:
            disk = _start_store(supervisor, store, settings, stopping=lambda: bool(signals))
            env["MIMOPLACE_REDIS_URL"] = store.url
        else:
            check_store(settings)
        place = store.log.parent if store else "the Redis at MIMOPLACE_REDIS_URL"
        print(f"Starting at {url}, with jobs kept in {place}.", flush=True)
        print("The very first start compiles the solvers, which takes a few minutes.", flush=True)
        fd = listener.fileno()
        supervisor.start("API", [*_MIMOPLACE, "api", "--fd", str(fd)], env, [fd])
        supervisor.start("worker", [*_MIMOPLACE, "worker", "--workers", str(workers)], env)

        announced = False
        while not signals:
            if disk:
                disk.watch()
            supervisor.revive()
            if not announced and _is_ready(url):
                key = " -H 'Authorization: Bearer YOUR_KEY'" if settings.api_keys else ""
                print(_READY.format(url=url, key=key), flush=True)
                announced = True
            time.sleep(_TICK_S if announced else 4 * _TICK_S)


def _start_store(
    supervisor: Supervisor, store: EmbeddedStore, settings: Settings, stopping: Callable[[], bool]
) -> DiskGuard:
    """Returns once the server has loaded its data."""
    folder = store.log.parent
    jobs = JobStore(settings.model_copy(update={"redis_url": SecretStr(store.url)}))
    disk = DiskGuard(folder, store.url, jobs)

    def command(exit_code: int | None) -> list[str]:
        # Once it has started, the server gives up by itself only when it cannot write.
        gave_up = exit_code == 1
        if gave_up and (words := store.last_words()):
            log.error("the last line of %s is: %s", store.log, words)
        options = disk.server_options(write_failed=gave_up)
        check_manifest(folder)
        cut_zeros(folder)
        return store.command(options)

    child = supervisor.start("store", command, os.environ, [store.lock])
    while not stopping():
        if child.process.poll() is not None:
            raise SetupError(
                f"The embedded store could not start. The reason is at the end of {store.log}. "
                f"If its files are damaged, run: {repair_command(folder)}"
            )
        with contextlib.suppress(StoreUnavailableError):
            jobs.statistics()
            break
        time.sleep(_TICK_S)
    with contextlib.suppress(StoreUnavailableError):
        jobs.hold(0)  # from before a restart; if the disk is still full, the guard makes another
    return disk


def _is_ready(url: str) -> bool:
    connection = http.client.HTTPConnection(url.removeprefix("http://"), timeout=0.5)
    try:
        connection.request("GET", "/readyz")
        return connection.getresponse().status == 200
    except (OSError, http.client.HTTPException):
        return False
    finally:
        connection.close()

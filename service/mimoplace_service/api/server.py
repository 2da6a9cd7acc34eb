"""Runs the API on a socket that is listening already."""

import contextlib
import gc
import logging
import resource
import signal
import socket

import uvicorn

from mimoplace_service.api.app import create_app
from mimoplace_service.api.backend import Backend
from mimoplace_service.launcher.listener import is_loopback, local_url
from mimoplace_worker.settings import Settings

log = logging.getLogger(__name__)


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, backend: Backend) -> None:
        super().__init__(config)
        self._backend = backend

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        # Uvicorn waits for open requests, and some of those are waiting for jobs.
        self._backend.feed.close()
        await super().shutdown(sockets)


def run_api(settings: Settings, listener: socket.socket) -> None:
    """Serves until SIGTERM or SIGINT."""
    _allow_many_connections()
    backend = Backend(settings)
    config = uvicorn.Config(
        create_app(backend, is_loopback(listener)),
        log_config=None,
        access_log=False,
        server_header=False,
        ws="none",
        # Longer than clients and proxies keep an idle connection, so that they close it first.
        timeout_keep_alive=75,
        timeout_graceful_shutdown=3,
    )
    # Uvicorn raises its signal again once it has stopped. An orderly stop should exit with 0.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    gc.freeze()  # a full collection of all that the imports made would stall every request
    log.info("listening on %s", local_url(listener))
    with contextlib.suppress(KeyboardInterrupt):
        _Server(config, backend).run([listener])


def _allow_many_connections() -> None:
    """Each waiting client holds a socket, and a desktop's default may be as low as 256 open files."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = 10_000 if hard == resource.RLIM_INFINITY else min(hard, 10_000)
    if 0 <= soft < wanted:
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))

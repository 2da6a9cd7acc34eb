"""The commands that run the service: `serve`, `api`, `worker` and `repair`."""

import socket
from pathlib import Path
from typing import Annotated

import typer

from mimoplace_service.launcher.listener import listen
from mimoplace_worker.cores import usable_cores
from mimoplace_worker.logs import configure_logging
from mimoplace_worker.settings import Settings

_MAX_DEFAULT_WORKERS = 8

Host = Annotated[str, typer.Option(help="Address to listen on. Any but loopback needs MIMOPLACE_API_KEYS.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="Port to listen on; 0 takes a free one.")]
Workers = Annotated[
    int,
    typer.Option(
        min=1,
        default_factory=lambda: min(usable_cores(), _MAX_DEFAULT_WORKERS),
        show_default=f"one a core, up to {_MAX_DEFAULT_WORKERS}",
        help="Jobs solved at a time.",
    ),
]
DataDir = Annotated[
    Path | None,
    typer.Option(help="Where the embedded store keeps jobs.", show_default="~/.local/share/mimoplace"),
]
Open = Annotated[
    bool, typer.Option("--allow-unauthenticated", help="Listen beyond loopback without API keys.")
]


def serve(
    *,
    host: Host = "127.0.0.1",
    port: Port = 8000,
    workers: Workers,
    data_dir: DataDir = None,
    allow_unauthenticated: Open = False,
) -> None:
    """Run the API, the workers and, unless MIMOPLACE_REDIS_URL is set, a persistent store."""
    from mimoplace_service.launcher import embedded, serve

    settings = _set_up("serve")
    with listen(host, port, may_be_public=allow_unauthenticated or bool(settings.api_keys)) as listener:
        serve.serve(settings, listener, workers, data_dir or embedded.default_data_dir())


def api(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    allow_unauthenticated: Open = False,
    fd: Annotated[int | None, typer.Option(hidden=True, help="The socket that `serve` listens on.")] = None,
) -> None:
    """Run the API alone, against MIMOPLACE_REDIS_URL."""
    from mimoplace_service.api.server import run_api
    from mimoplace_service.launcher.preflight import check_store

    settings = _set_up("api")
    check_store(settings)
    if fd is None:
        listener = listen(host, port, may_be_public=allow_unauthenticated or bool(settings.api_keys))
    else:
        listener = socket.socket(fileno=fd)
    run_api(settings, listener)


def worker(workers: Workers) -> None:
    """Run a worker alone, against MIMOPLACE_REDIS_URL."""
    from mimoplace_service.launcher.preflight import check_store
    from mimoplace_worker.pool import run_worker

    settings = _set_up("worker")
    check_store(settings)
    run_worker(settings, workers)


def repair(data_dir: DataDir = None) -> None:
    """Repair the embedded store's files, after copying them. Changes from the damage onwards are lost."""
    from mimoplace_service.launcher import embedded, repair

    with embedded.embedded_store(data_dir or embedded.default_data_dir()) as store:
        print(repair.repair(store.log.parent, embedded.server_binary()))


def _set_up(role: str) -> Settings:
    settings = Settings.load()
    configure_logging(settings, role)
    return settings

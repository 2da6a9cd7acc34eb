"""Runs one job for a command, here or on a server, with a progress bar on stderr."""

import contextlib
import json
import os
import signal
import sys
from collections.abc import Iterator
from typing import Any

import typer
from pydantic import BaseModel
from rich.console import Console
from rich.progress import BarColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Display

from mimoplace.errors import InvalidRequestError, MimoplaceError
from mimoplace.schema.results import Placement, Progress
from mimoplace_service.cli.exit_codes import INTERRUPTED
from mimoplace_service.client import Client
from mimoplace_worker.kinds import Kind
from mimoplace_worker.settings import Settings
from mimoplace_worker.store import FINAL


class _Bar:
    """Shows progress, and remembers whether the user has asked to stop."""

    def __init__(self, display: Display) -> None:
        self._display = display
        self._task = display.add_task("starting", total=1.0, best="")
        self.interrupted = False

    def show(self, stage: str, fraction: float, best: Placement | None = None) -> None:
        self._display.update(self._task, description=stage, completed=fraction)
        if best:
            self._display.update(self._task, best=f"coherence {best.coherence:.4f}")

    def interrupt(self, *_: object) -> None:
        self.interrupted = True
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a second Ctrl-C does not wait


@contextlib.contextmanager
def _progress_bar() -> Iterator[_Bar]:
    columns = BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), TextColumn("{task.fields[best]}")
    with Display("{task.description}", *columns, console=Console(stderr=True)) as display:
        bar = _Bar(display)
        previous = signal.signal(signal.SIGINT, bar.interrupt)
        try:
            yield bar
        finally:
            signal.signal(signal.SIGINT, previous)


def run_and_print(kind: Kind[Any], request: BaseModel, url: str | None) -> None:
    """Prints the result as JSON on stdout. Ctrl-C stops the job and prints its best so far."""
    with _progress_bar() as bar:
        result = _run_there(kind, request, url, bar) if url else _run_here(kind, request, bar)
        if not bar.interrupted:
            bar.show("done", 1.0)
    if result is not None:
        print(json.dumps(result), flush=True)
        for warning in result.get("warnings", ()):
            print(f"warning: {warning}", file=sys.stderr)
    if bar.interrupted:
        raise typer.Exit(INTERRUPTED)


def _run_here(kind: Kind[Any], request: BaseModel, bar: _Bar) -> dict[str, Any]:
    def observe(progress: Progress) -> bool:
        bar.show("running", progress.fraction, progress.best)
        return bar.interrupted

    settings = Settings.load()
    kind.check_limits(request, settings)
    return kind.run(request, observe, settings).model_dump(mode="json")


def _run_there(kind: Kind[Any], request: BaseModel, url: str, bar: _Bar) -> dict[str, Any] | None:
    with Client(url, os.environ.get("MIMOPLACE_API_KEY")) as client:
        job = client.submit(kind.name, request)
        print(f"job {job.id}", file=sys.stderr)
        while job.status not in FINAL:
            bar.show(job.status, job.progress, job.best)
            job = client.cancel(job.id) if bar.interrupted else client.job(job.id, wait_s=0.5)
    if job.error:
        raise InvalidRequestError(job.error.errors) if job.error.errors else MimoplaceError(job.error.detail)
    bar.interrupted = job.status == "cancelled"
    return job.result

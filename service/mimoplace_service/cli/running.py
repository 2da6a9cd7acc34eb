"""Runs one job for a command, here or on a server, with a progress bar on stderr."""

import contextlib
import json
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import typer
from pydantic import BaseModel
from rich.console import Console

from mimoplace.errors import InvalidRequestError, MimoplaceError, NoLayoutFoundError
from mimoplace.hosting import Export, failed_runs, figure_rows, point_request, point_rows
from mimoplace.schema.results import Progress
from mimoplace.schema.sweep import SweepRequest
from mimoplace_service.cli.bar import NOTHING_YET, Bar, progress_bar
from mimoplace_service.cli.exit_codes import INTERRUPTED, UNMET
from mimoplace_service.cli.files import exporter, write_exports
from mimoplace_service.cli.summary import print_summary
from mimoplace_service.cli.terminal import say
from mimoplace_service.client import Client
from mimoplace_worker.kinds import Kind
from mimoplace_worker.settings import Settings
from mimoplace_worker.store.records import FINAL

Exporter = Callable[[Export], bytes]


def connect(url: str) -> Client:
    return Client(url, os.environ.get("MIMOPLACE_API_KEY"))


def run_and_print(
    kind: Kind[Any], request: BaseModel, url: str | None, exports: Mapping[Path, Export]
) -> None:
    """Prints the result as JSON, then writes the exports. Ctrl-C stops the job and keeps its best."""
    for export in exports.values():
        export.check(kind.name, request.model_dump(mode="json"))
    with connect(url) if url else contextlib.nullcontext() as client:
        with progress_bar() as bar:
            result, make = _run_there(kind, request, client, bar) if client else _run_here(kind, request, bar)
            if not bar.interrupted:
                bar.show("done", 1.0)
        if result is not None:
            print(json.dumps(result), flush=True)
            _tell(request, result)
            write_exports(exports, make)
            if sys.stderr.isatty() and any(
                file.format == "kicad" and not file.board for file in exports.values()
            ):
                print("The KiCad board counts antennas from 1: TX0 here is TX1 there.", file=sys.stderr)
            if not bar.interrupted:
                _report_failed_runs(result.get("points", ()))
    if bar.interrupted:
        raise typer.Exit(INTERRUPTED)
    if result is not None and _misses(request, result):
        raise typer.Exit(UNMET)


def _misses(request: BaseModel, result: Mapping[str, Any]) -> bool:
    """A point of a sweep that has requirements and no verdict, as it has no layout, misses them too."""
    if not isinstance(request, SweepRequest):
        return bool(result.get("unmet"))
    return any(
        point.get("unmet") or (not point.get("met") and point_request(request, number).requirements)
        for number, point in enumerate(result["points"])
    )


def _tell(request: BaseModel, result: Mapping[str, Any]) -> None:
    """A person gets a summary. A log gets the warnings and what is missed, each on one line."""
    if sys.stderr.isatty():
        print_summary(Console(stderr=True), request.model_dump(mode="json"), result)
    else:
        for warning in result.get("warnings", ()):
            say(f"warning: {warning}")
        say(*(f"unmet: {line}" for line in _missed(result)))


def _missed(result: Mapping[str, Any]) -> list[str]:
    if "points" not in result:
        return [f"{name} {remark}" for label, name, remark in figure_rows(result) if label == "Missed"]
    rows = zip(result["points"], point_rows(result["points"])[1:], strict=True)
    return [f"{row[0]}: {row[-1]}" for point, row in rows if point.get("unmet")]


def _report_failed_runs(points: Sequence[Mapping[str, Any]]) -> None:
    """Of a sweep. It fails as a whole only if every run did."""
    say(*failed_runs(points))
    if points and not any(point["runs"] for point in points):
        raise MimoplaceError("Every run of the sweep failed.")


def _run_here(kind: Kind[Any], request: BaseModel, bar: Bar) -> tuple[dict[str, Any], Exporter]:
    trace, result = [], None

    def observe(progress: Progress) -> bool:
        bar.show("running", progress.fraction, progress.best)
        bar.has_something |= kind.has_result(request, progress)
        if progress.row:
            trace.append(progress.row.model_dump(include={"seconds", "coherence", "relaxed_coherence"}))
        return bar.interrupted

    settings = Settings.load()
    try:
        with bar.impatient():
            kind.check_limits(request, settings)
            request = kind.with_defaults(request)
            result = kind.run(request, observe, settings).model_dump(mode="json")
    except NoLayoutFoundError:
        if not bar.interrupted:
            raise
    # Until its first report a run counts as empty, since it may be compiling. A quick one never reports.
    bar.has_something |= kind.has_result(request, Progress(fraction=0))
    if result is None or (bar.interrupted and not bar.has_something):
        print(NOTHING_YET, file=sys.stderr)
        raise typer.Exit(INTERRUPTED)
    status = "cancelled" if bar.interrupted else "succeeded"
    job = {"kind": kind.name, "status": status, "request": request.model_dump(mode="json"), "best": None}
    return result, lambda file: file.render({**job, "result": result}, trace)


def _run_there(
    kind: Kind[Any], request: BaseModel, client: Client, bar: Bar
) -> tuple[dict[str, Any] | None, Exporter]:
    job = client.submit(kind.name, request)
    print(f"job {job.id}", file=sys.stderr)
    while job.status not in FINAL:
        bar.show(job.status, job.progress, job.best)
        job = client.cancel(job.id) if bar.interrupted else client.job(job.id, wait_s=0.5)
    if job.error and job.result is None:
        raise InvalidRequestError(job.error.errors) if job.error.errors else MimoplaceError(job.error.detail)
    bar.interrupted = job.status == "cancelled"
    return job.result, exporter(client, job.id)

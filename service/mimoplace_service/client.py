"""A client of the HTTP API. docs/client.md shows its use."""

import contextlib
import json
import math
import os
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Self, TypeVar
from urllib.parse import quote

import httpx
from pydantic import BaseModel, ValidationError
from pydantic_core import to_json

from mimoplace.errors import InvalidRequestError, MimoplaceError
from mimoplace_service.models import Job, Problem

__all__ = ["Client", "Job", "ServiceError"]

_TRANSIENT = (429, 502, 503, 504)
_LONGEST_WAIT_S = 30
_TIMEOUT = httpx.Timeout(90, connect=10)

M = TypeVar("M", bound=BaseModel)


class ServiceError(MimoplaceError):
    """The server could not be reached, or refused the call for a reason other than the request's content."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status
        """The HTTP status, if there was a reply."""


class Client:
    """Calls one server. Once it has answered, an outage is sat out for up to `patience_s` a call.

    Any method raises `InvalidRequestError` for a 422, and `ServiceError` for other failures.
    """

    def __init__(self, url: str, api_key: str | None = None, patience_s: float = 60) -> None:
        headers = {"Authorization": f"Bearer {api_key.strip()}"} if api_key else {}
        try:
            address = url if "://" in url else f"http://{url}"
            self._http = httpx.Client(base_url=address, headers=headers, timeout=_TIMEOUT)
        except (httpx.InvalidURL, UnicodeError):
            raise ServiceError("The URL or the API key holds characters that cannot be sent.") from None
        self._patience_s = patience_s
        self._has_answered = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Closes the connections. Jobs go on."""
        self._http.close()

    def submit(
        self, kind: str, request: BaseModel | Mapping[str, Any], *, idempotency_key: str | None = None
    ) -> Job:
        """Queues a `placement`, an `evaluation` or a `sweep`.

        Retries carry one idempotency key, so they cannot make a second job. Give your own to extend
        that to another run of your program.
        """
        headers = {"Idempotency-Key": idempotency_key or uuid.uuid4().hex, "Content-Type": "application/json"}
        body = to_json(request, exclude_none=True, fallback=_plain)
        return _read(Job, self._send("POST", f"/v1/{kind}s", headers=headers, content=body))

    def job(self, job_id: str, wait_s: float = 0) -> Job:
        """The job, as soon as it ends or `wait_s` (at most 60) has passed."""
        return _read(Job, self._send("GET", _path(job_id), headers={"Prefer": f"wait={wait_s:f}"}))

    def wait(self, job_id: str, timeout_s: float | None = None) -> Job:
        """The job once it has ended, with any status. After `timeout_s`: `TimeoutError`, and it goes on."""
        deadline = time.monotonic() + (math.inf if timeout_s is None else timeout_s)
        while True:
            job = self.job(job_id, min(max(deadline - time.monotonic(), 0), _LONGEST_WAIT_S))
            if job.finished_at:
                return job
            if time.monotonic() >= deadline:
                raise TimeoutError(f"Job {job_id} is still {job.status} after {timeout_s:g} s.")

    def stream(self, job_id: str) -> Iterator[Job]:
        """The job now and after each change, the last time with a final status. Resumes after an outage."""
        fields: dict[str, Any] = {}
        resume: dict[str, str] = {}
        while True:
            reply = self._send("GET", _path(job_id, "/events"), headers=resume, stream=True)
            with contextlib.closing(reply), contextlib.suppress(httpx.TransportError):
                if not reply.headers.get("Content-Type", "").startswith("text/event-stream"):
                    raise _foreign(reply)
                for event in _events(reply.iter_lines()):
                    if event.get("event") == "job":
                        resume["Last-Event-ID"] = event["id"]
                        fields |= json.loads(event["data"])  # only the first event holds the request
                        yield (job := Job.model_validate(fields))
                        if job.finished_at:
                            return
            time.sleep(0.2)

    def cancel(self, job_id: str) -> Job:
        """Stops the job, keeping its best placement. It may still be stopping: `wait` gives its end."""
        return _read(Job, self._send("POST", _path(job_id, "/cancel")))

    def export(
        self,
        job_id: str,
        format: str,
        *,
        side: str | None = None,
        frequency_hz: float | None = None,
        into: bytes | os.PathLike[str] | str | None = None,
        **picks: str,
    ) -> bytes:
        """The job's result as a file, such as `csv`, `kicad`, `ti`, `dxf` or `png`; see docs/files.md.

        With `into`, the path or the bytes of a `.kicad_pcb`, it is that board with the layout on it. `picks`
        are then any of `tx`, `rx`, `tx_prefix`, `rx_prefix` and `phase_centre`, as for an import.
        """
        query = {"format": format, "side": side, "frequency_hz": frequency_hz, **picks}
        given = {name: value for name, value in query.items() if value is not None}
        board = into if into is None or isinstance(into, bytes) else Path(into).read_bytes()
        method = "GET" if board is None else "POST"
        return self._send(method, _path(job_id, "/export"), params=given, content=board).content

    def _send(self, method: str, path: str, *, stream: bool = False, **options: Any) -> httpx.Response:
        """A successful reply. Every call of this client is safe to repeat."""
        request = self._http.build_request(method, path, **options)
        deadline = math.inf
        while True:
            try:
                reply = self._http.send(request, stream=stream)
                self._has_answered = True
                if reply.is_success:
                    return reply
                reply.read()
            except httpx.TransportError as error:
                address = self._http.base_url.copy_with(userinfo=b"")
                failure: MimoplaceError = ServiceError(
                    f"Cannot reach {address} ({type(error).__name__}). Is mimoplace running there?"
                )
                never_there = isinstance(error, httpx.ConnectError | httpx.ConnectTimeout)
                hopeless = isinstance(error, httpx.UnsupportedProtocol | httpx.LocalProtocolError)
                passing, pause = not hopeless and (self._has_answered or not never_there), 0.5
            else:
                failure, asked = _refusal(reply), reply.headers.get("Retry-After", "")
                passing, pause = reply.status_code in _TRANSIENT, int(asked) if asked.isdecimal() else 1
            # From the first failure, so that the time spent waiting for a job does not count.
            deadline = min(deadline, time.monotonic() + self._patience_s)
            if not passing or (left := deadline - time.monotonic()) <= 0:
                raise failure
            time.sleep(min(pause, left, 10))


def _path(job_id: str, tail: str = "") -> str:
    return f"/v1/jobs/{quote(job_id, safe='')}{tail}"


def _plain(value: Any) -> Any:
    """NumPy's arrays and numbers, and any mapping, as JSON can hold them."""
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"A request cannot hold a {type(value).__name__}.")


def _events(lines: Iterable[str]) -> Iterator[dict[str, str]]:
    """The fields of each whole server-sent event. The server writes `data` on one line."""
    event: dict[str, str] = {}
    for line in lines:
        if line:
            name, _, value = line.partition(":")
            event[name] = value.removeprefix(" ")
        else:
            yield event
            event = {}


def _read(model: type[M], reply: httpx.Response) -> M:
    try:
        return model.model_validate_json(reply.content)
    except ValidationError:
        raise _foreign(reply) from None


def _refusal(reply: httpx.Response) -> MimoplaceError:
    try:
        problem = _read(Problem, reply)
    except ServiceError as foreign:
        return foreign
    if problem.errors:
        return InvalidRequestError(problem.errors)
    return ServiceError(f"{problem.status} {problem.title}: {problem.detail}", problem.status)


def _foreign(reply: httpx.Response) -> ServiceError:
    status = reply.status_code
    return ServiceError(f"The reply (HTTP {status}) is not from mimoplace. Check the URL.", status)

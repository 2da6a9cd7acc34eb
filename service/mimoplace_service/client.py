"""A client of the HTTP API."""

import time
import uuid
from typing import Any, Self

import httpx
from pydantic import BaseModel, ValidationError

from mimoplace.errors import InvalidRequestError, MimoplaceError
from mimoplace_service.models import Job, Problem

_TRANSIENT = (429, 502, 503, 504)


class ServiceError(MimoplaceError):
    """The server could not be reached, or refused the call for a reason other than the request's content."""


class Client:
    """Calls one server. Once it has answered, an outage is sat out for up to `patience_s` a call."""

    def __init__(self, url: str, api_key: str | None = None, patience_s: float = 60) -> None:
        headers = {"Authorization": f"Bearer {api_key.strip()}"} if api_key else {}
        try:
            self._http = httpx.Client(base_url=url if "://" in url else f"http://{url}", headers=headers)
        except (httpx.InvalidURL, UnicodeError):
            raise ServiceError("The URL or the API key holds characters that cannot be sent.") from None
        self._patience_s = patience_s
        self._has_answered = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._http.close()

    def submit(self, kind: str, request: BaseModel) -> Job:
        """Queues a job. Retries carry one idempotency key, so they cannot make a second."""
        headers = {"Idempotency-Key": uuid.uuid4().hex, "Content-Type": "application/json"}
        return self._call("POST", f"/v1/{kind}s", headers, content=request.model_dump_json(exclude_none=True))

    def job(self, job_id: str, wait_s: float = 0) -> Job:
        """The job, as soon as it ends or `wait_s` has passed."""
        return self._call("GET", f"/v1/jobs/{job_id}", {"Prefer": f"wait={wait_s:f}"})

    def cancel(self, job_id: str) -> Job:
        """Stops the job, keeping its best placement."""
        return self._call("POST", f"/v1/jobs/{job_id}/cancel", {})

    def _call(self, method: str, path: str, headers: dict[str, str], **options: Any) -> Job:
        deadline = time.monotonic() + self._patience_s
        while True:
            try:
                reply = self._http.request(method, path, headers=headers, timeout=90, **options)
            except httpx.TransportError as error:
                never_there = isinstance(error, httpx.ConnectError | httpx.ConnectTimeout)
                hopeless = isinstance(error, httpx.UnsupportedProtocol | httpx.LocalProtocolError)
                if hopeless or (never_there and not self._has_answered) or time.monotonic() > deadline:
                    address = self._http.base_url.copy_with(userinfo=b"")
                    raise ServiceError(
                        f"Cannot reach {address} ({type(error).__name__}). Is mimoplace running there?"
                    ) from None
                time.sleep(0.5)
                continue
            self._has_answered = True
            if reply.status_code not in _TRANSIENT or time.monotonic() > deadline:
                return _read(reply)
            pause = reply.headers.get("Retry-After", "")
            time.sleep(min(int(pause), 10) if pause.isdecimal() else 1)


def _read(reply: httpx.Response) -> Job:
    try:
        if reply.is_success:
            return Job.model_validate_json(reply.content)
        problem = Problem.model_validate_json(reply.content)
    except ValidationError:
        raise ServiceError(
            f"The reply (HTTP {reply.status_code}) is not from mimoplace. Check the URL."
        ) from None
    if problem.errors:
        raise InvalidRequestError(problem.errors)
    raise ServiceError(f"{problem.status} {problem.title}: {problem.detail}")

"""Receives bodies within their limits: a small one for JSON, a large one for files."""

import contextlib
import io
from collections.abc import AsyncIterator

from fastapi import HTTPException, Request

from mimoplace.hosting import is_request
from mimoplace_worker.settings import Settings

_HELD_FILES = 4
_WITH_RESPONSES = 4  # times the limit on JSON: a script writes each of their numbers with 17 digits
_HEAD = 4096  # bytes that tell JSON from a file


class Bodies:
    """A body that says it is past its limit is refused before it has been read."""

    def __init__(self, settings: Settings) -> None:
        self._most_json, self._most_file = settings.max_body_bytes, settings.largest_file
        self._room = _HELD_FILES * self._most_file
        """What large files may still take of this process's memory."""

    async def json(self, request: Request) -> bytes:
        self._check(int(request.headers.get("content-length", 0)), is_json=True)
        body = io.BytesIO()
        async for chunk in request.stream():
            body.write(chunk)
            self._check(body.tell(), is_json=True)
        return body.getvalue()

    @contextlib.asynccontextmanager
    async def file(self, request: Request, or_json: bool = False) -> AsyncIterator[bytes]:
        """The file, which counts against the room for large files until the block ends."""
        announced, body, held = int(request.headers.get("content-length", 0)), io.BytesIO(), 0
        is_json = None if or_json else False
        has_responses = None
        if announced > self._most_json or not or_json:
            self._check(announced, is_json=False)
        try:
            async for chunk in request.stream():
                body.write(chunk)
                if is_json is None and (body.tell() >= _HEAD or not chunk):
                    is_json = is_request(body.getvalue()[:_HEAD])
                if is_json and body.tell() > self._most_json and has_responses is None:
                    has_responses = b'"responses"' in body.getvalue()
                if is_json is not None:
                    room = _WITH_RESPONSES if is_json and has_responses is not False else 1
                    self._check(max(announced, body.tell()), is_json, room)
                if body.tell() > self._most_json:
                    self._room, held = self._room + held - body.tell(), body.tell()
                    if self._room < 0:
                        raise HTTPException(503, "Too many large files are being read. Try again shortly.")
            yield body.getvalue()
        finally:
            self._room += held

    def _check(self, size: int, is_json: bool, room: int = 1) -> None:
        if is_json and size > room * self._most_json:
            raise HTTPException(
                413,
                f"The body is larger than {self._most_json:,} bytes, or {_WITH_RESPONSES} times that with "
                "responses. Describe the sites as a grid, give responses two decimals or a coarser step, or "
                "have MIMOPLACE_MAX_BODY_BYTES raised.",
            )
        if not is_json and size > self._most_file:
            raise HTTPException(
                413,
                f"The file is larger than {self._most_file:,} bytes. Give it to the mimoplace command, which "
                "reads it on your machine, or have MIMOPLACE_MAX_FILE_BYTES raised.",
            )

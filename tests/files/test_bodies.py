"""The limits on what a server is sent."""

import asyncio

import pytest
from fastapi import HTTPException, Request

from mimoplace_service.api.bodies import Bodies
from mimoplace_worker.settings import Settings

SMALL = Settings(max_body_bytes=10_000, max_file_bytes=50_000)


def sending(body, announced=True):
    chunks = [body[start : start + 3000] for start in range(0, len(body), 3000)]

    async def receive():
        return {"type": "http.request", "body": chunks.pop(0), "more_body": bool(chunks)}

    headers = [(b"content-length", b"%d" % len(body))] * announced
    return Request({"type": "http", "headers": headers}, receive)


async def received(bodies, request, or_json=False):
    async with bodies.file(request, or_json) as body:
        return body


@pytest.mark.parametrize("announced", [True, False])
@pytest.mark.parametrize(
    ("start", "size", "or_json", "setting"),
    [
        (b"(", 50_000, True, None),
        (b"(", 50_001, True, "MAX_FILE_BYTES"),
        (b"{", 10_000, True, None),
        (b"{", 10_001, True, "MAX_BODY_BYTES"),
        (b'{"responses"', 40_000, True, None),
        (b'{"responses"', 40_001, True, "MAX_BODY_BYTES"),
        (b"{", 50_000, False, None),
    ],
)
def test_files_and_requests_each_have_their_limit(start, size, or_json, setting, announced):
    call = received(Bodies(SMALL), sending(start.ljust(size), announced), or_json)
    if setting:
        with pytest.raises(HTTPException, match=f"413.*{setting}"):
            asyncio.run(call)
    else:
        assert asyncio.run(call) == start.ljust(size)


def test_only_so_many_large_files_are_held_at_once():
    bodies, large = Bodies(SMALL), b"(" * 50_000

    async def hold(count):
        if count:
            async with bodies.file(sending(large)):
                return await hold(count - 1)
        return await received(bodies, sending(b"x,y"))

    with pytest.raises(HTTPException, match="503"):
        asyncio.run(hold(5))
    assert asyncio.run(hold(4)) == b"x,y"


def test_a_raised_limit_on_bodies_still_holds_for_files():
    assert Settings().largest_file == 64 * 2**20
    assert Settings(max_body_bytes=2**30).largest_file == 2**30

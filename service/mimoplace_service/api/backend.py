"""What the routes work with: the store, the workers and the change feed, without blocking the event loop."""

import asyncio
import contextlib
import functools
import logging
import math
import random
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Annotated, Any, TypeVar

from fastapi import Depends, HTTPException, Request

from mimoplace.errors import InvalidRequestError
from mimoplace.hosting import Content, FileOptions
from mimoplace_service.api.bodies import Bodies
from mimoplace_service.api.checks import check_form, check_geometry
from mimoplace_service.api.feed import ChangeFeed
from mimoplace_service.api.lanes import CheckFailedError, Lanes, OverBudgetError
from mimoplace_service.decoding import decode_file
from mimoplace_worker.broker import Dispatcher
from mimoplace_worker.kinds import Kind
from mimoplace_worker.reaper import Reaper
from mimoplace_worker.settings import Settings
from mimoplace_worker.store.connection import TIMEOUT_S
from mimoplace_worker.store.errors import StoreUnavailableError
from mimoplace_worker.store.jobs import JobStore
from mimoplace_worker.store.records import FINAL, JobRecord

_RECHECK_S = 3.0, 9.0
"""A waiter reads its job this often in case the feed fails; at random, so that waiters do not bunch up."""

_POLL_S = 0.2, 0.6
"""The same, while the feed is known not to work."""

_FOLLOW_GAP_S = 0.1
"""The least time between two states given to one follower."""

_TOO_COSTLY = (
    "Reading this request takes more time or memory than this server allows. Make it smaller or split it, "
    "or have MIMOPLACE_MAX_CHECK_S or MIMOPLACE_MAX_CHECK_MB raised."
)
_FILE_TOO_COSTLY = (
    "This file is damaged, or reading it takes more time or memory than this server allows. Export it "
    "again with less in it, or have MIMOPLACE_MAX_{0}_S or MIMOPLACE_MAX_{0}_MB raised."
)

T = TypeVar("T")

log = logging.getLogger(__name__)


def found(value: T | None) -> T:
    """What the store returned for a job, or a 404 if it returned nothing."""
    if not value:
        raise HTTPException(404, "There is no such job. It may have been deleted, or have expired.")
    return value


class Backend:
    """Each sort of blocking work has threads or processes of its own, so that none can hold up another."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.store = JobStore(settings)
        self.feed = ChangeFeed(settings.require_redis_url(), lambda: self.store.connection.failovers)
        self.bodies = Bodies(settings)
        self.lanes = Lanes(settings)
        self._dispatcher = Dispatcher(settings)
        self._store_threads = ThreadPoolExecutor(8, "store")
        self._ticket_thread = ThreadPoolExecutor(1, "tickets")

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Keeps the change feed, a reaper and the lanes going."""
        reaper = Reaper(self.store, self._dispatcher, self.settings)
        reaper.start()
        listening = asyncio.create_task(self.feed.run())
        try:
            async with self.lanes.running():
                yield
        finally:
            reaper.stop()
            listening.cancel()
            for threads in (self._store_threads, self._ticket_thread):
                threads.shutdown(wait=False, cancel_futures=True)

    async def call(self, method: Callable[..., T], *arguments: Any) -> T:
        """Runs a method of the store. The time spent waiting for a thread counts against its limit."""
        try:
            async with asyncio.timeout(TIMEOUT_S + 0.25):
                return await asyncio.get_running_loop().run_in_executor(
                    self._store_threads, method, *arguments
                )
        except TimeoutError:
            raise StoreUnavailableError("Redis did not answer in time.") from None

    async def submit(self, owner: str, kind: Kind[Any], body: bytes, key: str | None) -> JobRecord:
        """Validates a request and stores its job. Cheap refusals come before costly ones."""
        check = functools.partial(self.lanes.run, size=len(body))
        try:
            request, plan, idempotency = await check(check_form, kind.name, body, key, self.settings)
        except OverBudgetError:
            raise InvalidRequestError.at("", _TOO_COSTLY) from None
        if earlier := await self.call(self.store.admit, owner, idempotency):
            return earlier
        try:
            request = await check(check_geometry, kind.name, request, self.settings)
            checked = True
        except (OverBudgetError, CheckFailedError) as error:
            # It keeps the limits, so a worker can afford these checks.
            checked = False
            log.warning("a request is left to its worker to check: %s", str(error) or "it is too costly")
        job = await self.call(self.store.create, owner, kind.name, request, idempotency, plan, checked)
        # The job is safe now. If this ticket is lost, the reaper sends another.
        self._ticket_thread.submit(self._dispatcher.send)
        log.info("job accepted", extra={"job_id": job.id, "kind": job.kind})
        return job

    async def read_file(self, body: bytes, options: FileOptions, wanted: Content | None) -> dict[str, Any]:
        """The request fields that a file holds."""
        return await self.work_on_file(len(body), decode_file, body, options, wanted, self.settings)

    async def work_on_file(self, size: int, function: Callable[..., T], *arguments: object) -> T:
        """A file that is no larger than a request has a request's budget, and any other that of files."""
        is_large = size > self.settings.max_body_bytes
        try:
            return await self.lanes.run(function, *arguments, size=size, large_file=is_large)
        except OverBudgetError:
            raise InvalidRequestError.at(
                "", _FILE_TOO_COSTLY.format("FILE" if is_large else "CHECK")
            ) from None

    async def wait(self, owner: str, job: JobRecord, seconds: float) -> JobRecord:
        """The job when it ends, or as last seen after `seconds`. An outage of the store is sat out."""
        if seconds <= 0 or job.status in FINAL:
            return job
        clock = asyncio.get_running_loop().time
        deadline = clock() + seconds
        with self.feed.watch(job.id) as changed:
            while True:
                changed.clear()
                with contextlib.suppress(StoreUnavailableError):
                    job = found(await self.call(self.store.get, owner, job.id))
                if job.status in FINAL or clock() >= deadline or self.feed.closed:
                    return job
                await self._until(changed, deadline - clock())

    async def follow(self, owner: str, job: JobRecord) -> AsyncIterator[JobRecord]:
        """The job now, after each change, and every few seconds in between, even while the store is away.

        Ends when the job has ended or been deleted, or the server stops.
        """
        with self.feed.watch(job.id, progress=True) as changed:
            changed.set()  # it may have changed since the caller read it
            while True:
                yield job
                if job.status in FINAL or self.feed.closed:
                    return
                await asyncio.sleep(_FOLLOW_GAP_S)
                await self._until(changed)
                changed.clear()
                with contextlib.suppress(StoreUnavailableError):
                    if not (latest := await self.call(self.store.get, owner, job.id)):
                        return
                    job = latest

    async def _until(self, changed: asyncio.Event, most_s: float = math.inf) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(
                min(most_s, random.uniform(*(_RECHECK_S if self.feed.live else _POLL_S)))
            ):
                await changed.wait()


async def _backend(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


Jobs = Annotated[Backend, Depends(_backend)]

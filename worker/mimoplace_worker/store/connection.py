"""The way to Redis: runs the script, follows a failover, and logs what Redis refuses."""

import logging
import time
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.exceptions import MasterDownError, OutOfMemoryError, ReadOnlyError
from redis.retry import Retry

from mimoplace_worker.store.errors import StoreFullError, StoreUnavailableError

TIMEOUT_S = 2.0
"""How long Redis may take to connect or to answer."""

_LOG_EVERY_S = 60.0

log = logging.getLogger(__name__)


def connect(url: str) -> redis.Redis:
    """A client that gives up quickly, and never repeats a command by itself."""
    return redis.Redis.from_url(
        url,
        decode_responses=True,
        socket_timeout=TIMEOUT_S,
        socket_connect_timeout=TIMEOUT_S,
        retry=Retry(NoBackoff(), 0),
    )


class Connection:
    """Runs one script on whichever server is the primary at `url`. Safe to share between threads."""

    def __init__(self, url: str, script: str) -> None:
        self._url, self._source = url, script
        self._script = connect(url).register_script(script)
        self._logged_at: dict[str, float] = {}
        self.failovers = 0
        """Rises when the server turns out to be a replica. Other connections to it are then stale too."""

    def run(self, operation: str, *arguments: object) -> Any:
        """The script's reply, or a `StoreUnavailableError`."""
        sent: list[Any] = [operation, *arguments]
        try:
            try:
                return self._script(args=sent)
            except (ReadOnlyError, MasterDownError):
                # A demoted primary keeps its connections open, while the URL now leads to the new one. It
                # wrote nothing, so the call can be repeated. Other threads finish on the old pool.
                self._script = connect(self._url).register_script(self._source)
                self.failovers += 1
                return self._script(args=sent)
        except redis.RedisError as error:
            if isinstance(error, redis.ResponseError):
                self._log_refusal(operation, error)
            kind = StoreFullError if isinstance(error, OutOfMemoryError) else StoreUnavailableError
            raise kind(str(error)) from error

    def leads_to_replica(self) -> bool:
        """Whether a new connection would reach a server that refuses every write."""
        try:
            with connect(self._url) as client:
                client.delete("mimoplace:nothing")
        except redis.RedisError as error:
            return isinstance(error, ReadOnlyError | MasterDownError)
        return False

    def _log_refusal(self, operation: str, error: redis.ResponseError) -> None:
        now = time.monotonic()
        if now - self._logged_at.get(operation, -_LOG_EVERY_S) >= _LOG_EVERY_S:
            self._logged_at[operation] = now
            if isinstance(error, OutOfMemoryError):
                log.error("the store is out of memory or disk space, and takes no new jobs")
            else:
                log.error("the store's script failed in `%s`: %s", operation, error)

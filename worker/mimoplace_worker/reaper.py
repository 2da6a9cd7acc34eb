"""Upkeep of the store. Every API and worker runs a reaper; any number of them may race."""

import logging
import threading

from mimoplace_worker.broker import Dispatcher
from mimoplace_worker.settings import Settings
from mimoplace_worker.store import JobStore, StoreUnavailableError

log = logging.getLogger(__name__)


class Reaper(threading.Thread):
    """Ten times a lease: requeues the jobs of lost workers, replaces lost tickets, removes old jobs."""

    def __init__(self, store: JobStore, dispatcher: Dispatcher, settings: Settings) -> None:
        super().__init__(name="reaper", daemon=True)
        self._store, self._dispatcher = store, dispatcher
        self._interval_s = settings.lease_s / 10
        self._stopping = threading.Event()

    def stop(self) -> None:
        self._stopping.set()

    def run(self) -> None:
        available = True
        while not self._stopping.is_set():
            try:
                self._reap()
            except StoreUnavailableError as error:
                if available:
                    log.warning("the store is unavailable: %s", error)
                available = False
            else:
                if not available:
                    log.info("the store is available again")
                available = True
            self._stopping.wait(self._interval_s)

    def _reap(self) -> None:
        released, missing_tickets = self._store.reap()
        for job_id, status in released.items():
            log.warning("job lost its worker", extra={"job_id": job_id, "status": status})
        if missing_tickets:
            # A few at a time, so that the next round is not late.
            self._dispatcher.send(min(missing_tickets, 100))

"""A look at an external Redis before a role starts."""

import logging

import redis

from mimoplace_worker.settings import Settings, SetupError
from mimoplace_worker.store import JobStore, StoreUnavailableError

log = logging.getLogger(__name__)


def check_store(settings: Settings) -> None:
    """Refuses a wrong password and warns of settings that can lose jobs. A Redis that is down may return."""
    try:
        info = JobStore(settings).server_info()
    except (TypeError, ValueError):
        raise SetupError(
            "An option after the ? in MIMOPLACE_REDIS_URL is not one that redis-py takes. For TLS, use rediss://."
        ) from None
    except StoreUnavailableError as error:
        if isinstance(error.__cause__, redis.AuthenticationError):
            raise SetupError("Redis refused the login. Check the password in MIMOPLACE_REDIS_URL.") from None
        return
    if info.get("aof_enabled") == 0:
        log.warning("Redis will lose jobs if it crashes: set appendonly to yes, and appendfsync to always")
    if info.get("maxmemory_policy", "").startswith("allkeys"):
        log.warning("Redis will evict jobs if it fills up: set maxmemory-policy to noeviction")

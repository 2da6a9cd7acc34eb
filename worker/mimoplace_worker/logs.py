"""Logging to stderr: JSON lines, or text on a terminal, with every secret masked."""

import json
import logging
import sys
from datetime import UTC, datetime

from mimoplace_worker.settings import Settings

_FIELDS = ("job_id", "kind", "attempt", "status", "seconds")
_LIBRARIES = ("celery", "kombu", "uvicorn", "numba", "httpx", "asyncio", "redis")


def configure_logging(settings: Settings, role: str) -> None:
    """Sends this process's logs to stderr. Pass `job_id` and the like in `extra`."""
    as_text = settings.log_format == "text" or (settings.log_format == "auto" and sys.stderr.isatty())
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter(role, settings.secrets(), as_text))
    logging.basicConfig(level=settings.log_level.upper(), handlers=[handler], force=True)
    logging.captureWarnings(True)
    for name in _LIBRARIES:
        logging.getLogger(name).setLevel(max(logging.WARNING, logging.root.level))


class _Formatter(logging.Formatter):
    def __init__(self, role: str, secrets: list[str], as_text: bool) -> None:
        super().__init__()
        self._role, self._secrets, self._as_text = role, secrets, as_text

    def format(self, record: logging.LogRecord) -> str:
        message = super().format(record)
        for secret in self._secrets:
            message = message.replace(secret, "***")
        fields = {name: getattr(record, name) for name in _FIELDS if hasattr(record, name)}
        time, level = datetime.fromtimestamp(record.created, UTC), record.levelname.lower()
        if self._as_text:
            pairs = "".join(f" {name}={value}" for name, value in fields.items())
            return f"{time.astimezone():%H:%M:%S} {level:<7} {self._role:<6} {message}{pairs}"
        head = {"time": time.isoformat(timespec="milliseconds"), "level": level, "role": self._role}
        return json.dumps({**head, "pid": record.process, "message": message, **fields})

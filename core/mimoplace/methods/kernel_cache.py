"""numba's cache on disk, made harmless: if it is damaged or cannot be written, kernels are just compiled.

This overrides private parts of numba, which is why pyproject.toml caps its version.
"""

import contextlib
import hashlib
import logging
import pickle
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

log = logging.getLogger(__name__)


class _CheckedFile(IndexDataCacheFile):  # type: ignore[misc]
    """Damaged machine code would still unpickle, and then crash the process."""

    def _save_data(self, name: str, data: Any) -> None:
        content = self._dump(data)
        super()._save_data(name, (hashlib.sha256(content).digest(), content))

    def _load_data(self, name: str) -> Any:
        digest, content = super()._load_data(name)
        if hashlib.sha256(content).digest() != digest:
            raise ValueError("its checksum is wrong")
        return pickle.loads(content)


class _Cache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _CheckedFile

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception as error:  # unpickling damaged bytes can raise anything
            log.warning(
                "a cached kernel in %s is unusable, and is compiled again: %r", self.cache_path, error
            )
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as error:
            log.warning("a kernel could not be cached in %s: %r", self.cache_path, error)


def cached(dispatcher: Any) -> Any:
    """Turns on the cache of a compiled function, if there is a folder for it."""
    try:
        dispatcher._cache = _Cache(dispatcher.py_func)
    except (RuntimeError, OSError):
        log.warning("no folder takes compiled kernels, so each start compiles them: set NUMBA_CACHE_DIR")
    return dispatcher

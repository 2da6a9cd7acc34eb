"""Lets the check of a whole model blame one of its parts."""

from collections.abc import Sequence

from pydantic import ValidationError


def fault_at(path: Sequence[str | int], detail: str) -> ValidationError:
    """For a validator to raise. Pydantic puts the place of what was being checked before `path`."""
    return ValidationError.from_exception_data(
        "request",
        [{"type": "value_error", "loc": tuple(path), "input": None, "ctx": {"error": ValueError(detail)}}],
    )

"""An entry of `vary` that cannot be applied, and where a point's refusal lies in its sweep."""

import contextlib
import itertools
from collections.abc import Iterator, Mapping
from typing import Any, NoReturn

from mimoplace.errors import FieldError, InvalidRequestError
from mimoplace.refusals import refuse
from mimoplace.schema.sweep import SweepRequest


def refuse_overlaps(changes: Mapping[str, Any]) -> None:
    paths = sorted(key.split(".") for key in changes)
    for outer, inner in itertools.pairwise(paths):
        if inner[: len(outer)] == outer:
            refuse(_pointer(outer), "Another key of this entry sets a part of this field. Keep only one.")


def refuse_unknown_part(steps: list[str], depth: int) -> NoReturn:
    holder = ".".join(steps[:depth])
    refuse(_pointer(steps), f"In the base, {holder} has no part of that name. Set {holder} as a whole.")


@contextlib.contextmanager
def blaming(sweep: SweepRequest, point: int) -> Iterator[None]:
    """Turns errors in a point's request into errors in the sweep's."""
    try:
        yield
    except InvalidRequestError as invalid:
        raise InvalidRequestError(
            _blame(error, sweep.vary[point], point) for error in invalid.errors
        ) from None


def _blame(error: FieldError, changes: Mapping[str, Any], point: int) -> FieldError:
    for key in changes:
        path = _pointer(key.split(".", 1 if key.startswith("requirements.") else -1))
        if error.pointer and (_within(error.pointer, path) or _within(path, error.pointer)):
            return FieldError(f"/vary/{point}{_pointer([key])}{error.pointer[len(path) :]}", error.detail)
    return FieldError(f"/base{error.pointer}", f"With /vary/{point}: {error.detail}")


def _within(inner: str, outer: str) -> bool:
    return f"{inner}/".startswith(f"{outer}/")


def _pointer(steps: list[str]) -> str:
    return "".join("/" + step.replace("~", "~0").replace("/", "~1") for step in steps)

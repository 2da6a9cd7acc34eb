"""The exceptions that mimoplace raises."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class FieldError:
    """One fault in a request: where it is (a JSON pointer such as `/tx/count`) and what to change."""

    pointer: str
    detail: str


class MimoplaceError(Exception):
    """Base of every error that mimoplace raises on purpose."""


class InvalidRequestError(MimoplaceError, ValueError):
    """The request is malformed, or no layout can satisfy it."""

    def __init__(self, errors: Iterable[FieldError]) -> None:
        self.errors = tuple(errors)
        super().__init__(self.errors)

    @classmethod
    def at(cls, pointer: str, detail: str) -> "InvalidRequestError":
        """The error for a single faulty field."""
        return cls([FieldError(pointer, detail)])

    def __str__(self) -> str:
        return "\n".join(f"{error.pointer or 'request'}: {error.detail}" for error in self.errors)


class NoLayoutFoundError(MimoplaceError):
    """No layout that keeps every rule was found. One may still exist."""


class SolverError(MimoplaceError):
    """A method failed, or returned a layout that did not pass the last check."""

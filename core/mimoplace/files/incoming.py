"""What every reader is given, and how it refuses."""

import json
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from mimoplace.errors import InvalidRequestError
from mimoplace.files.options import FileOptions

Fields = dict[str, Any]
"""Of a request."""
Content = Literal["layout", "board", "pattern"]
CountCheck = Callable[[str, int], None]
"""Raises `InvalidRequestError` if that many elements are too many for the side."""

# The last: a terminal's colours.
_INVISIBLE = re.compile(r"[\ufeff\u200b-\u200f\u2060\x00\x1a]|\x1b\[[0-9;]*m")
_DASHES = dict.fromkeys(map(ord, "\u2212\u2013\u2010"), "-")
_HEAD = 60_000


def _any_count(side: str, count: int) -> None:
    """No lambda, since a file is sent to other processes."""


@dataclass
class File:
    raw: bytes
    options: FileOptions
    wanted: Content | None = None
    """What the caller needs of it. None: all that it holds."""
    check_count: CountCheck = _any_count
    warnings: list[str] = field(default_factory=list)

    @cached_property
    def text(self) -> str:
        return plain_text(self.raw)

    @cached_property
    def head(self) -> str:
        """The start of `text`: enough to tell the format."""
        return plain_text(self.raw[:_HEAD])

    @cached_property
    def lines(self) -> list[str]:
        return self.text.split("\n")


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise refusal(f"Cannot read {path} ({error.strerror}).") from None


def fault(line: int, detail: str) -> InvalidRequestError:
    """`line` is counted from 1, as an editor does."""
    return refusal(f"Line {line}: {detail}")


def refusal(detail: str) -> InvalidRequestError:
    return InvalidRequestError.at("", detail)


def quoted(text: str) -> str:
    """A user's text, cut short and made safe for a message."""
    return json.dumps(text[:40], ensure_ascii=False)


def number_at(line: int, word: str) -> float:
    """A finite number, with a decimal point or comma."""
    try:
        if abs(value := float(word.replace(",", "."))) < 1e100 and "_" not in word:
            return value
    except ValueError:
        pass
    raise fault(line, f"{quoted(word)} stands where a number belongs. Write one, such as 12.5.")


def decode_text(raw: bytes) -> str:
    """`raw` as text: UTF-8, UTF-16 or UTF-32 by its first bytes, or else a Windows code page.

    It does not matter which code page: digits, delimiters and our keywords are the same in all.
    """
    encoding: str = json.detect_encoding(raw)
    if encoding == "utf-8":
        try:
            return raw.decode()
        except UnicodeDecodeError:
            encoding = "cp1252"
    return raw.decode(encoding, errors="replace")


def plain_text(raw: bytes) -> str:
    """With one kind of line end, space, digit and minus sign, and nothing invisible."""
    text = _INVISIBLE.sub("", unicodedata.normalize("NFKC", decode_text(raw))).translate(_DASHES)
    return re.sub(r"\r+\n?", lambda ends: "\n" if ends[0][-1] == "\n" else "\n" * len(ends[0]), text)

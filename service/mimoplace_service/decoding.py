"""Reads JSON and text as scripts and editors really write it."""

import json
from collections import Counter
from typing import Any

from mimoplace.errors import InvalidRequestError
from mimoplace_worker.limits import enforce
from mimoplace_worker.settings import Settings

_ALWAYS_ALLOWED_ENTRIES = 100_000


def decode_json(raw: bytes, settings: Settings) -> Any:
    """`raw` as Python values, or an `InvalidRequestError`.

    UTF-8, UTF-16 and UTF-32 are told apart by their first bytes, with or without a byte-order mark.
    NaN and Infinity are let through, so that validation can name the field that holds them.
    """
    if not raw.strip():
        raise _refusal("The request is empty. Send a JSON object.")
    too_deep = _refusal(f"The JSON is nested more than {settings.max_nesting} levels deep. Flatten it.")
    try:
        data = json.loads(raw, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise _refusal(
            f"This is not valid JSON, at line {error.lineno}, column {error.colno}: {error.msg}. "
            "Check the commas, and that the shell has kept the double quotes."
        ) from None
    except UnicodeDecodeError:
        raise _refusal("This is not UTF-8 or UTF-16 text. Save the JSON as UTF-8.") from None
    except RecursionError:
        raise too_deep from None
    except InvalidRequestError:
        raise
    except ValueError:
        raise _refusal("A number has thousands of digits. Shorten it.") from None
    level = [data]
    for _ in range(settings.max_nesting):
        groups = [each.values() if isinstance(each, dict) else each for each in level if _is_nest(each)]
        # Validation reports on every faulty entry, at a cost in memory far above the entry's size.
        if (longest := max(map(len, groups), default=0)) > _ALWAYS_ALLOWED_ENTRIES:
            enforce(settings, "max_sites", longest, "entries in one list or object", "", "Give fewer")
        level = [child for group in groups for child in group if _is_nest(child)]
    if any(map(_is_nest, level)):
        raise too_deep
    return data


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


def _refusal(detail: str) -> InvalidRequestError:
    return InvalidRequestError.at("", detail)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        ((name, _),) = Counter(name for name, _ in pairs).most_common(1)
        raise _refusal(f"One object has the field {json.dumps(name[:100])} twice. Remove one of them.")
    return members


def _is_nest(value: Any) -> bool:
    return isinstance(value, dict | list)

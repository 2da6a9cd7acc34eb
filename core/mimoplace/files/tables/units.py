"""The units of length, as files spell them."""

import re

SPELLINGS = {
    "wavelength": r"wavelengths?|lambdas?|λ|wl",
    "mm": r"mm|millimet(?:er|re)s?",
    "m": r"m|met(?:er|re)s?",
    "cm": r"cm",
    "um": r"[uμ]m",
    "in": r"in|inch|inches",
    "mil": r"mils?",
}


def unit_named(spelling: str) -> str | None:
    """The key in `SPELLINGS` of a unit in lower case, or None if it is no unit of length."""
    return next((name for name, form in SPELLINGS.items() if re.fullmatch(form, spelling.strip())), None)

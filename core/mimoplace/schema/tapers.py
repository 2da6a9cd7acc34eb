"""Weights on the virtual channels, and the beam that they give."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, Discriminator, Field, Tag

from mimoplace.schema.base import NUMERIC, Flag, Model, Output
from mimoplace.schema.metrics import AzEl


def _below_the_beam(level_db: float) -> float:
    if not 10 <= abs(level_db) <= 120:
        raise ValueError("Give a level from 10 to 120 dB below the main lobe, such as -30.")
    return level_db


def _with_a_beam(weights: list[float]) -> list[float]:
    if abs(sum(weights)) <= 1e-6 * sum(map(abs, weights)):
        raise ValueError("These weights add up to zero, which leaves no beam at broadside. Change them.")
    return weights


_Level = Annotated[float, NUMERIC, Flag, AfterValidator(_below_the_beam)]


class CosineTaper(Model):
    """A raised cosine across the virtual aperture."""

    tag: ClassVar[str] = "<cosine>"

    name: Literal["hann", "hamming"]


class TaylorTaper(Model):
    """Taylor's window across the virtual aperture."""

    name: Literal["taylor"] = "taylor"
    sidelobe_db: _Level = -30
    """The level that it gives a filled row. The sign is ignored."""
    nbar: Annotated[int, Field(ge=1, le=50), NUMERIC] = 4
    """How many sidelobes next to the beam are nearly level."""


class ChebyshevTaper(Model):
    """The Dolph-Chebyshev window across the virtual aperture."""

    name: Literal["chebyshev"] = "chebyshev"
    sidelobe_db: _Level = -30
    """The level that it gives a filled row. The sign is ignored."""


class OptimalTaper(Model):
    """The real weights with the lowest objective."""

    name: Literal["optimal"] = "optimal"
    max_loss_db: Annotated[float, Field(ge=0, le=20), NUMERIC] = 0.5
    """The most signal-to-noise ratio that they may cost."""
    fit_positions: Flag = False
    """In a placement with a free side: end by moving the elements to suit the weights."""


class GivenTaper(Model):
    """Weights of your own."""

    tag: ClassVar[str] = "<weights>"

    weights: Annotated[
        list[Annotated[float, Field(ge=-1e9, le=1e9), NUMERIC]],
        Field(min_length=1, fail_fast=True),
        AfterValidator(_with_a_beam),
    ]
    """One for each channel, in channel order."""


def _kind(value: Any) -> str | None:
    fields = value if isinstance(value, Mapping) else getattr(value, "__dict__", {})
    name = fields.get("name")
    if name in ("hann", "hamming"):
        return CosineTaper.tag
    if name in ("taylor", "chebyshev", "optimal"):
        return str(name)
    return GivenTaper.tag if "weights" in fields else None


Window = CosineTaper | TaylorTaper | ChebyshevTaper
Taper = Annotated[
    Annotated[CosineTaper, Tag(CosineTaper.tag)]
    | Annotated[TaylorTaper, Tag("taylor")]
    | Annotated[ChebyshevTaper, Tag("chebyshev")]
    | Annotated[OptimalTaper, Tag("optimal")]
    | Annotated[GivenTaper, Tag(GivenTaper.tag)],
    Discriminator(
        _kind,
        custom_error_type="taper",
        custom_error_message='Use {"name": "hann"}, or the name hamming, taylor, chebyshev or optimal; '
        'or {"weights": [...]}',
    ),
]


class TaperedRow(Output):
    """The beam of `metrics.row` alone, with the window across that row."""

    beamwidth_deg: float | None
    peak_sidelobe_db: float | None


class TaperResult(Output):
    """The beam of all channels, weighted."""

    weights: list[float]
    """One for each channel, in channel order."""
    loss_db: float
    """Of signal-to-noise ratio: 10 log10(n Σw² / (Σw)²)."""
    coherence: float | None
    """Highest value of the beam over the objective's region; null with no objective."""
    beamwidth_deg: AzEl
    peak_sidelobe_db: float | None
    row: TaperedRow | None = None
    """For a named window."""

"""Counts the layouts that a proof must cover, and so whether `exact` can give one."""

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from mimoplace.board.sites import Sites
from mimoplace.board.spacing import RX, TX
from mimoplace.problem.model import SiteProblem
from mimoplace.radar.lags import LagGrid
from mimoplace.refusals.size import refuse_vast_proof

PROOF_OVERSAMPLING = 6.0
RULES_A_PATTERN = 64
BLOCK = 512

_CHEAP_S, _MOST_SECONDS = 1.5, 300.0
_MOST_BYTES = 600 << 20
_MOST_SITES = 4096
_MOST_FILTER_LAGS = 2048  # a lag and a level must fit in 16 bits


class ProofSize(NamedTuple):
    """The size of an exhaustive search, once shifted and mirrored copies are set aside."""

    coupled: bool
    """Whether some TX site clashes with some RX site."""
    sliding: tuple[bool, bool]
    """For each side: whether its patterns can be shifted and mirrored freely."""
    twins: bool
    """Whether the sides have the same patterns, so that swapping them changes nothing."""
    patterns: tuple[float, float]
    """For each side; spacing rules can only lower these."""
    filter_lags: int
    """How many of the lags the sieve works with."""
    seconds: float
    """A rough time for a typical core."""


_SIZES: WeakKeyDictionary[SiteProblem, ProofSize | None] = WeakKeyDictionary()


def size_proof(problem: SiteProblem) -> ProofSize | None:
    """The size of a proof for `problem`, or None if one is out of reach. It is worked out once."""
    if problem not in _SIZES:
        _SIZES[problem] = _count(problem)
    return _SIZES[problem]


def has_cheap_proof(problem: SiteProblem) -> bool:
    size = size_proof(problem)
    return size is not None and size.seconds <= _CHEAP_S


def _count(problem: SiteProblem) -> ProofSize | None:
    if problem.lines or problem.cropped:  # what the router gives up on, or lies outside, is not ruled out
        return None
    if max(map(len, problem.sides)) > _MOST_SITES or max(side.log_patterns for side in problem.sides) > 40:
        return None
    tx, rx = problem.sides
    coupled = any(problem.clearances[TX + RX]) and any(
        problem.blocked_by(TX, site, RX).any() for site in range(len(tx))
    )
    tx_slides, rx_slides = (
        not (coupled or rationed or problem.tied) and _is_plain_row(side)
        for side, rationed in zip(problem.sides, problem.rationed, strict=True)
    )
    twins = (
        tx_slides
        and rx_slides
        and (tx.count, len(tx), problem.clearances[2 * TX]) == (rx.count, len(rx), problem.clearances[2 * RX])
        and bool(np.allclose(tx.xy - tx.xy[0], rx.xy - rx.xy[0], rtol=0, atol=1e-11))
    )
    patterns = _patterns(tx, tx_slides), _patterns(rx, rx_slides)

    lags = problem.samples(PROOF_OVERSAMPLING).count
    # Close samples of a continuous region tell the same story, but every lag of a grid tells its own.
    wanted = lags if isinstance(problem.region, LagGrid) else max(min(lags, 256), lags // 3)
    filtered, (few, many) = min(wanted, _MOST_FILTER_LAGS), sorted(patterns)
    memory = few * (filtered + 2 * RULES_A_PATTERN + 2 * max(tx.count, rx.count)) + 24 * lags * (
        len(tx) + len(rx)
    )
    seconds = 1e-9 * (
        few * math.ceil(many / BLOCK) * (60 if coupled else 15) / (2 if twins else 1)
        + (few + many) * (filtered + 50) * (8 + max(tx.count, rx.count) / 2)
        + few * many * (100 if filtered < wanted else 0)  # the sieve then lets much through
        + 40 * lags * (len(tx) + len(rx))
        # With ties the bound is poor, so each pair is looked at.
        + few * many * 25 * problem.channels * problem.tied
        + sum(6e4 * patterns[side] for side in (TX, RX) if problem.binds(side))
    )
    if memory > _MOST_BYTES or seconds > _MOST_SECONDS:
        return None
    return ProofSize(coupled, (tx_slides, rx_slides), twins, patterns, filtered, seconds)


def require_proof_size(problem: SiteProblem) -> ProofSize:
    """The size of a proof for `problem`, or the refusal of method `exact`."""
    size = size_proof(problem)
    if size is None:
        refuse_vast_proof(sum(side.log_patterns for side in problem.sides) / math.log(10))
    return size


def _is_plain_row(side: Sites) -> bool:
    steps = np.diff(side.xy, axis=0)
    return not side.fixed.any() and bool(np.allclose(steps, steps[:1], rtol=0, atol=1e-11))


def _patterns(side: Sites, sliding: bool) -> float:
    if not sliding:
        return math.exp(side.log_patterns)
    return math.comb(len(side) - 1, side.count - 1) / (2 if side.count > 2 else 1)

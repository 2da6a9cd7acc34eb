"""The state of one tabu search, and the compiled routines that put elements on and off the board."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mimoplace.arrays import Ints, Singles
from mimoplace.board.ports import ANY_CHIP, matching_space, open_chips
from mimoplace.board.spacing import RX, TX, too_close
from mimoplace.compiled.jit import aligned, inlined, routine
from mimoplace.compiled.random import BITS, random_bits
from mimoplace.compiled.simd import WIDTH, Vector, load, muladd, splat, store
from mimoplace.methods.sites.tables import Tables
from mimoplace.problem.model import Choice, SiteProblem

# Rows of `Walker.layouts`. The layouts that the first runs start from follow them.
CURRENT, RUN_BEST, ELITE, BEST, STARTS = range(5)

# Peaks are squared correlations.
_SCALARS = np.dtype(
    [
        ("random", np.uint64),
        ("steps", np.int64),
        ("moves", np.int64),
        ("runs", np.int64),
        ("run_ends", np.int64),
        ("patience", np.int64),
        ("run_peak", np.float64),
        ("elite_peak", np.float64),
        ("best_peak", np.float64),
        ("ceiling", np.float64),
        ("pressure", np.float64),
    ],
    align=True,
)


class Walker(NamedTuple):
    """Everything that one search changes. Kernels cannot allocate, so their scratch space is here too."""

    scalars: NDArray[Any]
    """One record of counters and peaks."""
    layouts: Ints
    """(layouts, 2, slots) the site of each element."""
    sums: Singles
    """(2 sides, 2, lags) each side's array factor, real and imaginary."""
    covers: Singles
    """(2 sides, slots, 2 sides, padded sites) 1 where an element rules a site out."""
    crowding: Singles
    """(2, padded sites) how many elements rule each site out."""
    weights: Singles
    """(lags,) grow at lags that stay high."""
    element_tabu: Ints
    """(2, slots) step until which an element stays."""
    site_tabu: Ints
    """(2, padded sites) step until which a site stays empty."""
    gain: Singles
    """(2, lags) what multiplies a side's |sum|² to give C² over the ceiling."""
    danger: Singles
    """(2, lags) the |sum|² above which adding an element can break the ceiling."""
    live: Ints
    """(2, blocks + 1) for each side, how many blocks of lags can hold a hot one, then those blocks."""
    rest: Singles
    """(2, lags) a side's array factor without the element being moved."""
    pattern: Singles
    """(lags,) C, for interpolating between samples."""
    hot_lags: Ints
    hot_terms: Singles
    margins: Singles
    shortlist: Ints
    lifted: Ints
    reaches: Ints
    matching: Ints


def new_walker(problem: SiteProblem, tables: Tables, starts: list[Choice], seed: int) -> Walker:
    """A walker whose first runs begin at `starts`."""
    lags, slots, sites = len(tables.scale), int(tables.elements.max()), tables.xy.shape[2]
    layouts = np.zeros((STARTS + len(starts), 2, slots), dtype=np.int64)
    for number, layout in enumerate(starts):
        for side in (TX, RX):
            fixed_first = np.argsort(~problem.sides[side].fixed[layout[side]], kind="stable")
            layouts[STARTS + number, side, : len(fixed_first)] = layout[side][fixed_first]
    layouts[:STARTS] = layouts[STARTS]
    scalars = aligned((1,), _SCALARS)
    scalars["random"] = seed
    for peak in ("run_peak", "elite_peak", "best_peak"):
        scalars[peak] = np.inf
    return Walker(
        scalars=scalars,
        layouts=layouts,
        sums=aligned((2, 2, lags)),
        covers=aligned((2, slots, 2, sites)),
        crowding=aligned((2, sites)),
        weights=aligned((lags,)),
        element_tabu=aligned((2, slots), np.int64),
        site_tabu=aligned((2, sites), np.int64),
        gain=aligned((2, lags)),
        danger=aligned((2, lags)),
        live=aligned((2, lags // WIDTH + 1), np.int64),
        rest=aligned((2, lags)),
        pattern=aligned((lags,)),
        hot_lags=aligned((lags, 2), np.int64),
        hot_terms=aligned((lags, 3)),
        margins=aligned((sites,)),
        shortlist=aligned((sites,), np.int64),
        lifted=aligned((2 * slots,), np.int64),
        reaches=aligned((slots,), np.int64),
        matching=matching_space(slots, tables.ports.shape[1]),
    )


@inlined
def random_below(walker: Walker, limit: int) -> int:
    """A uniform integer in [0, limit)."""
    return random_bits(walker.scalars) * limit >> BITS


@inlined
def phasors(tables: Tables, site: int, block: int, planar: bool) -> tuple[Vector, Vector]:
    """Real and imaginary part of one table site's steering vector, at the eight lags of `block`.

    `planar` repeats `tables.planar`. Hot loops pass it as a constant, and so get compiled once for each.
    """
    width = tables.columns_by_site.shape[2]
    at = 2 * site * width + (tables.column[block] if planar else block * WIDTH)
    re, im = load(tables.columns_by_site, at), load(tables.columns_by_site, at + width)
    if not planar:
        return re, im
    row, rows = np.uint64(tables.row[block]), tables.rows_by_site[np.uint64(site)]
    return rotate(re, im, splat(rows[0, row]), splat(rows[1, row]))


@inlined
def rotate(re: Vector, im: Vector, cos: Vector, sin: Vector) -> tuple[Vector, Vector]:
    return re * cos - im * sin, muladd(re, sin, im * cos)


@inlined
def _add_phasors(tables: Tables, walker: Walker, side: int, site: int, sign: float) -> None:
    lags, site = len(tables.scale), tables.first[side] + site
    for block in range(lags // WIDTH):
        re, im = phasors(tables, site, block, tables.planar)
        at = 2 * side * lags + block * WIDTH
        store(walker.sums, at, muladd(re, splat(sign), load(walker.sums, at)))
        store(walker.sums, at + lags, muladd(im, splat(sign), load(walker.sums, at + lags)))


@routine
def chips_for(tables: Tables, walker: Walker, side: int, slot: int) -> int:
    """The set of chips that could feed the element in `slot`, wherever it goes. Lifted elements need none."""
    if not tables.ports.shape[1]:
        return ANY_CHIP
    others = 0
    for other in range(tables.elements[side]):
        site = walker.layouts[CURRENT, side, other]
        if other != slot and walker.covers[side, other, side, site]:
            walker.reaches[others] = tables.reaches[side, site]
            others += 1
    return open_chips(walker.reaches, others, tables.ports[side], walker.matching)


@routine
def occupy(tables: Tables, walker: Walker, side: int, slot: int, site: int) -> None:
    """Puts an element on `site`, releasing what it covered before. Leaves the sums alone."""
    previous = walker.layouts[CURRENT, side, slot]
    walker.layouts[CURRENT, side, slot] = site
    x, y = tables.xy[side, 0, site], tables.xy[side, 1, site]
    for other in range(2):
        squared, width, height, box_width, box_height = tables.clearance[side + other]
        limits = squared, width, height, box_width, box_height
        covers, crowding = walker.covers[side, slot, other], walker.crowding[other]
        if squared + width + box_width > 0:
            xs, ys = tables.xy[other, 0], tables.xy[other, 1]
            for s in range(len(covers)):
                covered = np.float32(too_close(xs[s] - x, ys[s] - y, limits))
                crowding[s] += covered - covers[s]
                covers[s] = covered
        elif other == side:
            crowding[previous] -= covers[previous]
            covers[previous] = 0
        if other == side:
            crowding[site] += 1 - covers[site]
            covers[site] = 1


@inlined
def move(tables: Tables, walker: Walker, side: int, slot: int, site: int) -> None:
    """Moves one element: two passes over the lags."""
    _add_phasors(tables, walker, side, walker.layouts[CURRENT, side, slot], -1.0)
    _add_phasors(tables, walker, side, site, 1.0)
    occupy(tables, walker, side, slot, site)


@routine
def recompute_sums(tables: Tables, walker: Walker) -> None:
    """Sums the current layout afresh, which also clears the float32 drift of many moves."""
    for at in range(0, walker.sums.size, WIDTH):
        store(walker.sums, at, splat(0))
    for side in range(2):
        for slot in range(tables.elements[side]):
            _add_phasors(tables, walker, side, walker.layouts[CURRENT, side, slot], 1.0)


@routine
def copy_layout(walker: Walker, source: int, target: int) -> None:
    for side in range(2):
        for slot in range(walker.layouts.shape[2]):
            walker.layouts[target, side, slot] = walker.layouts[source, side, slot]


@routine
def restore(tables: Tables, walker: Walker, source: int) -> None:
    """Makes a stored layout the current one. Leaves the sums alone."""
    for side in range(2):
        for slot in range(tables.elements[side]):
            occupy(tables, walker, side, slot, walker.layouts[source, side, slot])

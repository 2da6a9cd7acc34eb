"""The problem as float32 tables that the search kernel reads. Threads share them."""

from typing import Any, NamedTuple

import numpy as np

from mimoplace.arrays import Bools, Floats, Ints, Singles
from mimoplace.board.ports import ANY_CHIP
from mimoplace.board.spacing import TX
from mimoplace.compiled.jit import aligned
from mimoplace.compiled.simd import WIDTH
from mimoplace.problem.model import SiteProblem
from mimoplace.problem.size import SEARCH_OVERSAMPLING
from mimoplace.progress import blocks, may_stop
from mimoplace.radar.lags import LagGrid

SITE_BLOCK = 4 * WIDTH


class Tables(NamedTuple):
    """Steering vectors, split by axis so that a planar region needs no sites-by-lags table.

    Lags come in blocks of eight. The phasor of a site at entry i of block b is that of column
    `column[b] + i` times that of row `row[b]`. Axes of length 2 hold the real and the imaginary part.
    """

    planar: bool
    columns_by_site: Singles
    """(table sites, 2, columns)"""
    rows_by_site: Singles
    """(table sites, 2, rows)"""
    sites_by_column: Singles
    """(columns, 2, table sites): the same numbers, laid out for a pass over sites."""
    sites_by_row: Singles
    """(rows, 2, table sites)"""
    first: Ints
    """(2,) where each side's sites begin in the tables. Sides with the same sites share them."""
    column: Ints
    """(blocks,)"""
    row: Ints
    """(blocks,)"""
    scale: Singles
    """(lags,) (weight / M N)² in the region, which turns |sum|² |sum|² into C²; 0 for padding."""
    ignored: Singles
    """(lags,) 0 at the lags that sites are screened on, else huge: close samples tell the same story."""
    neighbours: Ints
    """(lags, 4) the lags either side in du and in dv, or -1. Empty for a discrete region."""
    sites: Ints
    """(2,) sites a side."""
    elements: Ints
    """(2,) elements a side."""
    fixed: Ints
    """(2,) how many of those are fixed. They take the first slots of a layout."""
    xy: Floats
    """(2 sides, 2 axes, padded sites)"""
    clearance: Floats
    """(3, 5) `Clearance.limits`, for the sum of two sides."""
    reaches: Ints
    """(2, padded sites) the set of chips that can feed each site."""
    ports: Ints
    """(2, chips) of each side; with no chips unless ports are rationed."""


class _LagLayout(NamedTuple):
    """Lags as a grid of cells. A cell's lag is that of its column plus that of its row."""

    columns: Floats
    """(columns, 2)"""
    rows: Floats
    """(rows, 2)"""
    counted: Bools
    """(rows, columns) whether a cell is in the region."""
    neighbours: Ints
    """(cells, 4) or, for a discrete region, empty."""


def build_tables(problem: SiteProblem) -> Tables:
    lags = _lag_layout(problem)
    may_stop()
    offsets, first = _table_sites(problem)
    columns_by_site, sites_by_column = _phasors(offsets, lags.columns)
    rows_by_site, sites_by_row = _phasors(offsets, lags.rows)
    most, rationed = max(map(len, problem.sides)), any(problem.rationed)
    xy = np.full((2, 2, most + -most % SITE_BLOCK), np.inf)  # the padding is far from everything
    reaches = np.full((2, xy.shape[2]), ANY_CHIP)
    for side, sites in enumerate(problem.sides):
        xy[side, :, : len(sites)] = sites.xy.T
        reaches[side, : len(sites)] = problem.reaches[side] if rationed else ANY_CHIP
    return Tables(
        planar=len(lags.rows) > 1,
        columns_by_site=columns_by_site,
        rows_by_site=rows_by_site,
        sites_by_column=sites_by_column,
        sites_by_row=sites_by_row,
        first=first,
        **_lag_fields(problem, lags),
        sites=np.array([len(sites) for sites in problem.sides]),
        elements=np.array([sites.count for sites in problem.sides]),
        fixed=np.array([sites.count - sites.movable for sites in problem.sides]),
        xy=xy,
        clearance=np.array([each.limits for each in problem.clearances]),
        reaches=reaches,
        ports=np.array([each.count if rationed else each.count[:0] for each in problem.ports]),
    )


def _table_sites(problem: SiteProblem) -> tuple[Floats, Ints]:
    """(table sites, 2) each site's offset from its side's first, and where each side begins among them."""
    tx, rx = (sites.xy - sites.xy[0] for sites in problem.sides)
    shared = tx.shape == rx.shape and np.allclose(tx, rx, rtol=0, atol=1e-11)
    padded = [np.pad(xy, ((0, -len(xy) % SITE_BLOCK), (0, 0))) for xy in ((tx,) if shared else (tx, rx))]
    return np.vstack(padded), np.array([0, 0 if shared else len(padded[TX])])


def _lag_fields(problem: SiteProblem, lags: _LagLayout) -> dict[str, Any]:
    """Keeps the blocks of eight cells that have one in the region, and numbers their lags."""
    height, width = lags.counted.shape
    row, block = np.nonzero(lags.counted.reshape(height, -1, WIDTH).any(axis=2))
    cells = ((row * width + block * WIDTH)[:, None] + np.arange(WIDTH)).ravel()
    lag_of_cell = np.full(lags.counted.size + 1, -1)  # the extra entry is where "no neighbour" points
    scale, ignored = aligned((len(cells),)), aligned((len(cells),))
    for some in blocks(len(cells), 1):
        counted, (down, across) = lags.counted.ravel()[cells[some]], np.divmod(cells[some], width)
        lag_of_cell[cells[some]] = np.where(counted, some.start + np.arange(len(counted)), -1)
        weights = problem.region.weight(*(lags.columns[across] + lags.rows[down]).T)
        scale[some] = counted * weights**2 / float(problem.channels) ** 2

    neighbours = np.empty((len(cells) if len(lags.neighbours) else 0, 4), dtype=np.int64)
    for some in blocks(len(neighbours), 1):
        neighbours[some] = lag_of_cell[lags.neighbours[cells[some]]]
        down, across = np.divmod(cells[some], width)
        on_edge = (neighbours[some, :2] < 0).any(axis=1)
        ignored[some] = 1e30 * (((down | across) % 2 == 1) & ~on_edge)
    column, row = block * WIDTH, np.ascontiguousarray(row)
    return {"column": column, "row": row, "scale": scale, "ignored": ignored, "neighbours": neighbours}


def _lag_layout(problem: SiteProblem) -> _LagLayout:
    region, samples = problem.region, problem.samples(SEARCH_OVERSAMPLING)
    du, dv, inside, rim = samples.du, samples.dv, samples.inside, samples.rim
    # The rim gets columns of its own, in row 0.
    width = len(du) + len(rim)
    width += -width % WIDTH
    columns = np.zeros((width, 2))
    columns[: len(du), 0], columns[len(du) : len(du) + len(rim)] = du, rim
    counted = np.zeros((len(dv), width), dtype=bool)
    counted[:, : len(du)], counted[0, len(du) : len(du) + len(rim)] = inside, True

    neighbours = np.empty((0, 4), dtype=np.int64)
    if not isinstance(region, LagGrid):
        cell = np.arange(counted.size).reshape(counted.shape)[:, : len(du)]
        around = np.full((*counted.shape, 4), -1)
        grid = around[:, : len(du)]
        grid[:, 1:, 0], grid[:, :-1, 1] = cell[:, :-1], cell[:, 1:]
        grid[1:, :, 2], grid[:-1, :, 3] = cell[:-1], cell[1:]
        neighbours = around.reshape(-1, 4)
    return _LagLayout(columns, np.column_stack([np.zeros(len(dv)), dv]), counted, neighbours)


def _phasors(xy: Floats, lags: Floats) -> tuple[Singles, Singles]:
    """exp(2πj xy · lag) as (sites, 2, lags) and as (lags, 2, sites)."""
    by_site, by_lag = aligned((len(xy), 2, len(lags))), aligned((len(lags), 2, len(xy)))
    for some in blocks(len(xy), len(lags)):
        turns = xy[some] @ lags.T
        angle = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
        by_site[some, 0], by_site[some, 1] = np.cos(angle), np.sin(angle)
    for some in blocks(len(lags), len(xy)):
        by_lag[some] = by_site[:, :, some].T
    return by_site, by_lag

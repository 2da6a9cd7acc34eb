"""The problem on all of the board, and the refusal of requests that no layout can satisfy."""

from typing import Any

import numpy as np

from mimoplace.arrays import Floats
from mimoplace.board.access import check_access
from mimoplace.board.lines import line_rules
from mimoplace.board.ports import Ports
from mimoplace.board.sides import usable_sides
from mimoplace.board.sites import Sites
from mimoplace.board.spacing import RX, TX, clearances_of
from mimoplace.board.start import start_of
from mimoplace.board.structure import structure_of
from mimoplace.problem.ambiguity import check_grating_lobes, check_resolution
from mimoplace.problem.model import Problem, SiteProblem
from mimoplace.problem.proof_size import require_proof_size
from mimoplace.problem.structure import check_structure
from mimoplace.radar.bounds import welch_bound, window_bound
from mimoplace.radar.lags import window_of
from mimoplace.radar_terms import band_region, wavelength_in
from mimoplace.refusals.elements import refuse_counts
from mimoplace.schema.methods import Exact
from mimoplace.schema.placement import PlacementRequest


def whole_problem(request: PlacementRequest) -> Problem:
    """Of a request whose defaults are filled in."""
    assert request.objective is not None
    refuse_counts(request)
    wavelength = wavelength_in(request.unit, request.frequency_hz)
    clearances = clearances_of(request, wavelength)
    ports = Ports.of(request, "tx", wavelength), Ports.of(request, "rx", wavelength)
    if lines := line_rules(request, (request.tx.count, request.rx.count), wavelength):
        ports = lines.ports_in_reach(TX), lines.ports_in_reach(RX)
    structure, start = structure_of(request, wavelength), start_of(request, wavelength)
    tx, rx = usable_sides(request, clearances, ports, start, wavelength)
    start = start and start.completed((tx, rx))
    if lines:
        fixed = [np.reshape(side.fixed, (-1, 2)) / wavelength for side in (request.tx, request.rx)]
        check_access(lines, (tx, rx), fixed, wavelength)

    region = band_region(request, request.objective)
    channels, directions = request.tx.count * request.rx.count, getattr(request.objective, "directions", None)
    bound = welch_bound(directions, channels) if directions else window_bound(window_of(region), channels)
    # A lattice at one offset is not all that the request allows.
    partial = bool(request.structure and request.structure.lattice and tx.movable + rx.movable)
    rest: dict[str, Any] = {"lines": lines, "structure": structure, "start": start, "cropped": partial}
    problem = Problem((tx, rx), clearances, ports, region, bound, **rest)
    if isinstance(tx, Sites) and isinstance(rx, Sites):
        if all(_on_half_wavelengths(sites.xy[:, 0]) for sites in (tx, rx)):
            region = region.folded()
        problem = SiteProblem((tx, rx), clearances, ports, region, bound, **rest)
    check_structure(problem, wavelength)
    check_resolution(request, problem)
    if isinstance(problem, SiteProblem):
        check_grating_lobes(request, problem)
        if isinstance(request.method, Exact):
            require_proof_size(problem)
    return problem


def _on_half_wavelengths(x: Floats) -> bool:
    steps = 2 * (x - x[0])
    return bool(np.abs(steps - np.round(steps)).max() < 1e-11)

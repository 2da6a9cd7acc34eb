"""Values that no layout can get below."""

import math

from mimoplace.radar.lags import LagWindow, Region
from mimoplace.schema.objectives import CoherenceObjective, SidelobeObjective


def welch_bound(directions: int, channels: int) -> float:
    """Least possible coherence of `directions` unit vectors with `channels` complex entries each."""
    if directions <= channels:
        return 0.0
    return math.sqrt((directions - channels) / (channels * (directions - 1)))


def lower_bound(objective: CoherenceObjective | SidelobeObjective, region: Region, channels: int) -> float:
    """The Welch bound for a set of directions all of whose differences lie in `region`."""
    if isinstance(objective, CoherenceObjective):
        assert objective.directions is not None
        return welch_bound(objective.directions, channels)
    assert isinstance(region, LagWindow)
    box = [reach / (math.sqrt(2) if region.ellipse else 1) for reach in region.in_view]
    steps = [reach / resolution for reach, resolution in zip(box, region.resolution, strict=True) if reach]
    return welch_bound(math.prod(math.floor(step) + 1 for step in steps), channels)

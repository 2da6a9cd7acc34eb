"""The grid of directions that targets and picks lie on."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from mimoplace.arrays import Floats
from mimoplace.schema.base import as_pair
from mimoplace.schema.evaluation import Recovery


@dataclass(frozen=True)
class DirectionGrid:
    """The paper's u = -1 + 2g / G for g = 1..G, within the field of view; and v alike, if it has two axes."""

    sizes: tuple[int, ...]
    """G, for each axis."""
    fov_deg: tuple[float, ...]

    @classmethod
    def of(cls, options: Recovery, fov_deg: float | tuple[float, float]) -> Self:
        """For `options` with their defaults filled in."""
        sizes = tuple(size for size in (options.directions, options.elevation_directions) if size)
        return cls(sizes, as_pair(fov_deg)[: len(sizes)])

    @property
    def cell(self) -> Floats:
        """(axes,)"""
        return 2 / np.array(self.sizes, dtype=np.float64)

    def most(self, oversampling: int = 1) -> int:
        """An upper bound on the number of `directions`, which costs nothing."""
        return math.prod(
            oversampling * min(size, math.floor(size * math.sin(math.radians(angle))) + 1)
            for size, angle in zip(self.sizes, self.fov_deg, strict=True)
        )

    def directions(self, oversampling: int = 1) -> Floats:
        """(n, axes) sines, with this many across each cell. None lies beyond the horizon."""
        within = (np.arange(oversampling) - oversampling // 2) / oversampling
        axes = []
        for size, angle in zip(self.sizes, self.fov_deg, strict=True):
            centres = -1 + 2 * np.arange(1, size + 1, dtype=np.float64) / size
            centres = centres[np.abs(centres) <= math.sin(math.radians(angle)) + 1e-12]
            axes.append((centres[:, None] + within * 2 / size).ravel())
        sines = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
        return np.asarray(sines[np.linalg.norm(sines, axis=1) <= 1 + 1e-12])

"""Sombrin's law: wave vectors add along the surface as the frequencies do."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .frame import Real, dot, tangential
from .signals import Signal
from .surfaces import Facets


@dataclass(frozen=True, eq=False)
class Rays:
    """One ray from each facet. Where `leaves` is false there is none."""

    facets: Facets
    directions: Real
    leaves: NDArray[np.bool_]

    @property
    def fraction(self) -> float:
        """The part of the area that radiates."""
        return float(self.facets.areas_m2[self.leaves].sum() / self.facets.areas_m2.sum())

    @property
    def incoming(self) -> Real:
        """The direction that would reflect into each ray that leaves."""
        directions = self.directions[self.leaves]
        return 2 * tangential(directions, self.facets.normals[self.leaves]) - directions

    def virtual_source(self) -> tuple[Real, float] | None:
        """Where the rays that would reflect into these come closest, and their rms miss.

        None if there are no rays, or if they are parallel.
        """
        points, incoming = self.facets.points_m[self.leaves], self.incoming
        if len(points) < 3:
            return None
        weights = self.facets.areas_m2[self.leaves] / self.facets.areas_m2[self.leaves].sum()
        matrix = np.eye(3) - np.einsum("n,ni,nj->ij", weights, incoming, incoming)
        if np.linalg.eigvalsh(matrix)[0] < 1e-11:
            return None
        source = np.linalg.solve(matrix, weights @ tangential(points, incoming))
        misses = tangential(source - points, incoming)
        return np.asarray(source, float), float(np.sqrt(weights @ dot(misses, misses)))


def trace(signal: Signal, facets: Facets) -> Rays:
    along = tangential(signal.incident(facets.points_m), facets.normals)
    upward_squared = 1 - dot(along, along)
    leaves = upward_squared > 0  # beyond the critical angle the wave is evanescent
    for m, feed in zip(signal.coefficients, signal.feeds, strict=True):
        if m:
            leaves &= dot(feed.rays(facets.points_m), facets.normals) < 0
    upward = np.sqrt(np.maximum(upward_squared, 0))
    return Rays(facets, along + upward[:, None] * facets.normals, leaves)

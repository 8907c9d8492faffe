"""Smooth surfaces through tabulated heights: an even grid, or scattered points."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from .frame import Real
from .meshes import quadratic_terms
from .quadrature import Rim
from .surfaces import Heights, Sheet

_FIT_POINTS = 6000
_HIGHEST_DEGREE = 12


@dataclass(frozen=True, eq=False)
class HeightGrid:
    x_m: Real  # rising
    y_m: Real
    z_m: Real  # (x, y)

    @property
    def points_m(self) -> Real:
        x, y = np.meshgrid(self.x_m, self.y_m, indexing="ij")
        return np.stack([x, y, self.z_m], axis=-1).reshape(-1, 3)


def grid_sheet(grid: HeightGrid, rim: Rim) -> Sheet:
    """A bicubic spline through every height."""
    from scipy.interpolate import RectBivariateSpline

    if min(grid.z_m.shape) < 4:
        return scattered_sheet(grid.points_m, rim)
    spline = RectBivariateSpline(grid.x_m, grid.y_m, grid.z_m)
    return _sheet(
        rim,
        lambda x, y: (spline.ev(x, y), spline.ev(x, y, dx=1), spline.ev(x, y, dy=1)),
        spacing_m=min(np.diff(grid.x_m).min(), np.diff(grid.y_m).min()),
    )


def scattered_sheet(points_m: Real, rim: Rim) -> Sheet:
    """A polynomial for the shape, plus what it misses, interpolated between the points.

    If neighbours' misses are unrelated, they are an instrument's noise or fine roughness. They
    then count in the heights, and so in the phases, but do not tilt the rays.
    """
    from scipy.interpolate import CloughTocher2DInterpolator, LinearNDInterpolator
    from scipy.spatial import Delaunay

    shape = _best_polynomial(points_m)
    misses_m = points_m[:, 2] - shape(points_m[:, 0], points_m[:, 1])[0]
    spacing_m = math.sqrt(np.ptp(points_m[:, :2], axis=0).prod() / len(points_m))
    if np.abs(misses_m).max() < 1e-4 * spacing_m:
        return _sheet(rim, shape, spacing_m)
    mesh = Delaunay(points_m[:, :2])
    starts, ends = misses_m[mesh.simplices[:, 0]], misses_m[mesh.simplices[:, 1]]
    related = starts @ ends > 0.25 * (starts @ starts + ends @ ends)
    between = CloughTocher2DInterpolator if related else LinearNDInterpolator
    miss = between(mesh, misses_m, fill_value=np.nan)
    step_m = spacing_m / 4

    def heights(x: Real, y: Real) -> tuple[Real, Real, Real]:
        z, rise_x, rise_y = shape(x, y)
        if related:
            rise_x += np.nan_to_num(miss(x + step_m, y) - miss(x - step_m, y)) / (2 * step_m)
            rise_y += np.nan_to_num(miss(x, y + step_m) - miss(x, y - step_m)) / (2 * step_m)
        return z + np.nan_to_num(miss(x, y)), rise_x, rise_y

    return _sheet(rim, heights, spacing_m)


def _sheet(rim: Rim, heights: Heights, spacing_m: float) -> Sheet:
    sheet = Sheet(rim, heights)
    x, y, z = sheet.survey.points_m.T
    terms = quadratic_terms(x - rim.x_m, y - rim.y_m)
    sheet.ripple_m = float(np.std(z - terms @ np.linalg.lstsq(terms, z, rcond=None)[0]))
    sheet.spacing_m, sheet.from_file = spacing_m, True
    return sheet


def _best_polynomial(points_m: Real) -> Heights:
    """The degree is the one that the Bayesian information criterion prefers."""
    middle = (points_m.min(axis=0) + points_m.max(axis=0)) / 2
    half_x, half_y, _ = np.ptp(points_m, axis=0) / 2
    chosen = np.random.default_rng(0).permutation(len(points_m))[:_FIT_POINTS]
    x, y, z = points_m[np.sort(chosen)].T
    top = _HIGHEST_DEGREE
    terms = legendre.legvander2d((x - middle[0]) / half_x, (y - middle[1]) / half_y, [top, top])
    degrees = np.add.outer(np.arange(top + 1), np.arange(top + 1)).ravel()
    best_score, best = math.inf, np.zeros((top + 1, top + 1))
    for degree in range(1, top + 1):
        used = degrees <= degree
        fit, _, rank, _ = np.linalg.lstsq(terms[:, used], z, rcond=1e-6)
        if degree > 1 and (rank < used.sum() or used.sum() * min(degree - 0.5, 3) > len(z)):
            break
        variance = np.mean((z - terms[:, used] @ fit) ** 2) + (1e-9 * half_x) ** 2
        if (score := len(z) * math.log(variance) + used.sum() * math.log(len(z))) < best_score:
            best_score, best = score, np.zeros((degree + 1, degree + 1))
            best[np.nonzero(used.reshape(top + 1, top + 1))] = fit
    by_x, by_y = legendre.legder(best, axis=0) / half_x, legendre.legder(best, axis=1) / half_y

    def heights(x: Real, y: Real) -> tuple[Real, Real, Real]:
        u, v = (x - middle[0]) / half_x, (y - middle[1]) / half_y
        z, rise_x, rise_y = (np.asarray(legendre.legval2d(u, v, c)) for c in (best, by_x, by_y))
        return z, rise_x, rise_y

    return heights

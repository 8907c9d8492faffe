"""Reflectors made of triangles, and the shadows that a surface casts on itself."""

from functools import cached_property

import numpy as np

from .frame import Real, dot, length, unit
from .horns import polarisation_of
from .quadrature import Disc, Rectangle, triangle_nodes
from .surfaces import Facets, Sheet, Surface

_SHADOW_PROBES = 400


def face_normals(triangles_m: Real) -> Real:
    """Twice each triangle's area, along its normal."""
    return np.cross(triangles_m[:, 1] - triangles_m[:, 0], triangles_m[:, 2] - triangles_m[:, 0])


def quadratic_terms(x: Real, y: Real) -> Real:
    return np.stack([np.ones_like(x), x, y, x * x, x * y, y * y], axis=-1)


class Mesh(Surface):
    """Triangles that face +z, inside an optional rim.

    Where they stand for a `smooth` surface, each one bulges as the whole does, which takes out
    most of the error of its flatness.
    """

    from_file = True

    def __init__(self, triangles_m: Real, rim: Disc | Rectangle | None, *, smooth: bool) -> None:
        self.rim = rim
        self._middle_m = (triangles_m.min(axis=(0, 1)) + triangles_m.max(axis=(0, 1)))[:2] / 2
        self._triangles_m = triangles_m
        self._bulge = self._fit_bulge() if smooth else np.zeros(6)
        self._rest_m = triangles_m.copy()
        self._rest_m[..., 2] -= self._bulge_m(triangles_m[..., 0], triangles_m[..., 1])
        normals = face_normals(self._rest_m)
        self._projected_m2 = normals[:, 2] / 2
        self._rises = -normals[:, :2] / normals[:, 2:]

    def facets(self, slope_x: float, slope_y: float) -> Facets:
        if self.rim is not None:  # it cuts through triangles, so they need many points
            slope_x, slope_y = np.maximum((slope_x, slope_y), 400 / self.extent_m[:2])
        owners, mixes, shares = triangle_nodes(self._rest_m, slope_x, slope_y)
        points = np.einsum("nc,nci->ni", mixes, self._rest_m[owners])
        keep = slice(None) if self.rim is None else self.rim.holds(points[:, 0], points[:, 1])
        areas = self._projected_m2[owners] * shares
        return self._facets(points[keep], self._rises[owners[keep]], areas[keep])

    @cached_property
    def middle(self) -> Facets:
        """Over a hole, the nearest triangles' plane is carried on to the middle."""
        corners = self._rest_m[..., :2] - self._middle_m
        over = (_opposite_areas(corners) / self._projected_m2[:, None] > -1e-6).all(axis=1)
        if not over.any():
            distances = length(corners).min(axis=1)
            over = distances <= 1.05 * distances.min()
        heights = self._rest_m[over, 0, 2] - dot(corners[over, 0], self._rises[over])
        point = np.array([[*self._middle_m, heights.mean()]])
        return self._facets(point, self._rises[over].mean(axis=0, keepdims=True), np.ones(1))

    @cached_property
    def triangles_m(self) -> Real:
        if self.rim is None:
            return self._triangles_m
        flat = self._triangles_m[..., :2]
        nearest = np.clip(self._middle_m, flat.min(axis=1), flat.max(axis=1))
        return self._triangles_m[self.rim.holds(nearest[:, 0], nearest[:, 1])]

    def _facets(self, rest_m: Real, rises: Real, projected_m2: Real) -> Facets:
        x, y, z = rest_m.T
        u, v = x - self._middle_m[0], y - self._middle_m[1]
        _, b, c, d, e, f = self._bulge
        rise_x, rise_y = rises[:, 0] + b + 2 * d * u + e * v, rises[:, 1] + c + e * u + 2 * f * v
        return Facets.over(x, y, projected_m2, (z + self._bulge_m(x, y), rise_x, rise_y))

    def _bulge_m(self, x: Real, y: Real) -> Real:
        return quadratic_terms(x - self._middle_m[0], y - self._middle_m[1]) @ self._bulge

    def _fit_bulge(self) -> Real:
        """The quadratic through the corners, if they fix one and it explains their shape."""
        corners = self._triangles_m[:: 1 + len(self._triangles_m) // 20_000].reshape(-1, 3)
        terms = quadratic_terms(*(corners[:, :2] - self._middle_m).T)
        scales = np.abs(terms).max(axis=0).clip(1e-300)
        fit, misfit, rank, _ = np.linalg.lstsq(terms / scales, corners[:, 2], rcond=1e-3)
        flat_misfit = np.linalg.lstsq(terms[:, :3], corners[:, 2], rcond=None)[1]
        if rank < 6 or len(self._triangles_m) < 20 or misfit.sum() > 0.1 * flat_misfit.sum():
            return np.zeros(6)
        return np.asarray(fit / scales)


def shadowed_share(surface: Surface, eye_m: Real) -> float:
    """The part of the area that faces a point, but is hidden from it by another part."""
    triangles_m = surface.triangles_m
    if isinstance(surface, Sheet):
        # One sheet hides itself only behind a part that faces away.
        if (dot(eye_m - surface.survey.points_m, surface.survey.normals) > 0).all():
            return 0.0
        triangles_m = surface.triangulated(rings=64, splits=4)
    axis = unit(surface.centre_m - eye_m)
    up = polarisation_of(axis, 0)
    triangles = (triangles_m - eye_m) @ np.stack([np.cross(up, axis), up, axis], axis=-1)
    ahead = (triangles[..., 2] > 0).all(axis=1)
    triangles, normals = triangles[ahead], face_normals(triangles_m[ahead])
    if not len(triangles):
        return 0.0
    facing = dot(eye_m - triangles_m[ahead, 0], normals) * normals[:, 2] > 0
    flat = triangles[..., :2] / triangles[..., 2:]
    (left, bottom), (right, top) = flat.min(axis=1).T.copy(), flat.max(axis=1).T.copy()
    dice, areas = np.random.default_rng(0), length(normals)
    owners = dice.choice(len(areas), _SHADOW_PROBES, p=areas / areas.sum())
    hidden = 0
    for owner in owners[facing[owners]]:
        point = dice.dirichlet(np.ones(3)) @ triangles[owner]
        x, y = point[:2] / point[2]
        near = np.flatnonzero((left <= x) & (x <= right) & (bottom <= y) & (y <= top))
        mixes = _opposite_areas(flat[near] - (x, y))
        covers = (mixes > 0).all(axis=1) | (mixes < 0).all(axis=1)
        depths = mixes[covers].sum(axis=1) / (mixes / triangles[near, :, 2])[covers].sum(axis=1)
        hidden += bool((depths < point[2] - 1e-4 * surface.size_m).any())
    return hidden / _SHADOW_PROBES


def _opposite_areas(corners: Real) -> Real:
    """For flat triangles (n, 3, 2): twice the signed area from the origin to each far side."""
    ahead, behind = np.roll(corners, -1, axis=1), np.roll(corners, -2, axis=1)
    return np.asarray(ahead[..., 0] * behind[..., 1] - ahead[..., 1] * behind[..., 0])

"""Dynamic-range gain from levels at the receive horn's port, on arrays of angles."""

import numpy as np
from numpy.typing import ArrayLike

from ..physics.frame import Real


def with_stray_dbm(level_dbm: ArrayLike, stray_dbm: float) -> Real:
    """A carrier's level with the range's stray power added."""
    return np.asarray(10 * np.log10(10 ** (np.asarray(level_dbm) / 10) + 10 ** (stray_dbm / 10)))


def carrier_rejection_db(carriers_dbm: ArrayLike, highest_peak_dbm: float) -> Real:
    """The highest peak of any carrier, less the strongest of `carriers_dbm` (carriers, ...)."""
    return np.asarray(highest_peak_dbm - np.max(carriers_dbm, axis=0))


def gain_db(carriers_dbm: ArrayLike, highest_peak_dbm: float, product_loss_db: ArrayLike) -> Real:
    """Carrier rejection less product loss. The carriers' levels include the stray power."""
    rejection_db = carrier_rejection_db(carriers_dbm, highest_peak_dbm)
    return np.asarray(rejection_db - np.asarray(product_loss_db, float))


def worst_gain_db(
    angles_deg: Real, gains_db: Real, tolerance_deg: float, at_deg: ArrayLike | None = None
) -> Real:
    """The lowest gain within ± the tolerance of each of `at_deg`, by default of each angle.

    `angles_deg` must rise, and be fine enough to interpolate between.
    """
    at = angles_deg if at_deg is None else np.asarray(at_deg, float)
    starts, stops = at.ravel() - tolerance_deg, at.ravel() + tolerance_deg
    ends = np.minimum(*(np.interp(end, angles_deg, gains_db) for end in (starts, stops)))
    first, last = np.searchsorted(angles_deg, starts), np.searchsorted(angles_deg, stops)
    edges = np.column_stack([first, last]).ravel()
    inner = np.minimum.reduceat(np.append(gains_db, np.inf), edges)[::2]
    return np.asarray(np.where(first < last, np.minimum(ends, inner), ends)).reshape(at.shape)

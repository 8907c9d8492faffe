"""A beam's peak, from the readings around it."""

from dataclasses import dataclass

import numpy as np

from ..prediction.model import CarrierPrediction, ProductPrediction
from .profile import Mask, Profile

Beam = CarrierPrediction | ProductPrediction

_WIDTH_IF_UNKNOWN_DEG = 10.0
_FIT_REACH = 0.75  # beam widths either side of the highest reading
_SHAPE_ERROR_DB = 0.05  # how far a main lobe is from a parabola in dB


@dataclass(frozen=True)
class Peak:
    angle_deg: float
    level_dbm: float
    sigma_db: float
    top: int  # the highest point's index in the profile
    enclosed: bool  # the level was seen to fall on both sides


def width_of(beam: Beam) -> float:
    return beam.beamwidth_deg or _WIDTH_IF_UNKNOWN_DEG


def find_peak(points: Profile, width_deg: float, eligible: Mask | None = None) -> Peak | None:
    """A parabola in dB through the top of the highest lobe; its highest point if none fits."""
    eligible = points.confirmed if eligible is None else eligible
    if not eligible.any():
        return None
    top = int(np.argmax(np.where(eligible, points.level_dbm, -np.inf)))
    x = (points.angle_deg - points.angle_deg[top]) / width_deg
    y = points.level_dbm - points.level_dbm[top]
    used = points.seen & (np.abs(x) <= _FIT_REACH) & (y > -10) & (y <= 1)
    if (close := used & (np.abs(x) <= 0.45)).sum() >= 7:
        used = close
    angle_deg, level_dbm = float(points.angle_deg[top]), float(points.level_dbm[top])
    sigma_db = float(points.sigma_db[top])
    if used.sum() >= 3 and np.ptp(x[used]) >= 0.3:
        weight = 1 / np.hypot(points.sigma_db[used], _SHAPE_ERROR_DB * (1 - y[used]))
        solver = np.linalg.pinv(np.vander(x[used], 3) * weight[:, None]) * weight
        curvature, slope, _ = solver @ y[used]
        vertex = -slope / (2 * curvature) if curvature < -1 else np.inf
        if x[used].min() <= vertex <= x[used].max():
            share = np.array([vertex**2, vertex, 1]) @ solver
            if abs(rise_db := float(share @ y[used])) < 1.5 + 3 * sigma_db:
                sigma_db = float(np.linalg.norm(share * points.sigma_db[used]))
                angle_deg += float(vertex) * width_deg
                return Peak(angle_deg, level_dbm + rise_db, sigma_db, top, enclosed=True)
    enclosed = all(((side * x > 0) & (side * x < 1.5) & (y < -1)).any() for side in (-1, 1))
    return Peak(angle_deg, level_dbm, sigma_db, top, enclosed)


def too_narrow(points: Profile, peak: Peak, beam: Beam) -> bool:
    """A side lobe is about half as wide as its main beam, so it falls four times as fast."""
    if beam.cut is None or beam.peak_angle_deg is None:
        return False
    offset_deg = points.angle_deg - peak.angle_deg
    flank = (np.abs(offset_deg) > 0.2 * width_of(beam)) & (
        np.abs(offset_deg) < 0.7 * width_of(beam)
    )
    if not flank.any():
        return False
    expected = beam.cut.at(beam.peak_angle_deg) - beam.cut.at(beam.peak_angle_deg + offset_deg)
    fall_db = peak.level_dbm - points.level_dbm
    return bool(fall_db[flank].mean() > 2 * expected[flank].mean() + 1)


def carrier_peak(points: Profile, carrier: CarrierPrediction) -> Peak | None:
    """The main beam's peak. None where the readings hold only a skirt or a side lobe."""
    peak = find_peak(points, width_of(carrier))
    if peak is None or not peak.enclosed:
        return None
    if peak.level_dbm > carrier.peak_level_dbm - 6:
        return peak
    # Much weaker than predicted: a path's loss may be wrong, or this is no main beam.
    in_reach = points.angle_deg[0] <= carrier.peak_angle_deg <= points.angle_deg[-1]
    near = abs(peak.angle_deg - carrier.peak_angle_deg) < 0.5 * width_of(carrier)
    return peak if (in_reach or near) and not too_narrow(points, peak, carrier) else None

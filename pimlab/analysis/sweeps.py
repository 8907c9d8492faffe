"""Results of the steps that vary power, frequency or time."""

from dataclasses import dataclass

import numpy as np

from ..prediction.model import Prediction, ProductPrediction
from ..store.reading import Purpose, Readings
from . import selection
from .model import Burst, FrequencyPoint, PowerSweep, Soak
from .peaks import find_peak, width_of
from .profile import profile
from .uncertainty import COVERAGE

_SCATTER_DB = 0.03  # of a reading, beyond its noise
_BURST_DB = 3.0


@dataclass(frozen=True)
class Slope:
    db_per_db: float
    uncertainty_db_per_db: float
    sweep: PowerSweep


def _last_step(rows: Readings, signal: str) -> Readings:
    """Those of `rows` in the last step that read the signal."""
    return rows[rows["step"] == selection.of(rows, signal)["step"].max(initial=-1)]


def fit_slope(rows: Readings, product: ProductPrediction, prediction: Prediction) -> Slope | None:
    """The product against the measured carriers, so that compression does not bend the line."""
    rows = _last_step(rows[selection.has(rows, Purpose.POWER)], product.name)
    own = selection.of(rows, product.name)
    if not len(own):
        return None
    rows = selection.at_angle(rows, own["angle_deg"][-1])
    points = profile(selection.of(rows, product.name), "backoff_db")
    carriers = [profile(selection.of(rows, c.name), "backoff_db") for c in prediction.carriers]
    shares = np.abs(product.coefficients) / product.order
    used = points.seen.copy()
    for carrier in carriers:
        used &= np.isin(points.angle_deg, carrier.angle_deg[carrier.seen])
    if used.sum() < 3:
        return None
    backoffs_db, y = points.angle_deg[used], points.level_dbm[used]
    carriers_dbm = np.array([carrier.level_at(backoffs_db, 0.0) for carrier in carriers])
    x = shares @ carriers_dbm
    if np.ptp(x) < 0.5:
        return None
    x_sigmas_db = [np.interp(backoffs_db, c.angle_deg, c.sigma_db) for c in carriers]
    x_variance = (product.order * shares) ** 2 @ np.square(x_sigmas_db)
    sigma_db = np.sqrt(points.sigma_db[used] ** 2 + x_variance + _SCATTER_DB**2)
    line, covariance = np.polyfit(x, y, 1, w=1 / sigma_db, cov="unscaled")
    scatter = (((y - np.polyval(line, x)) / sigma_db) ** 2).sum() / (len(x) - 2)
    shortfall_db = np.ptp(backoffs_db) - (carriers_dbm[:, 0] - carriers_dbm[:, -1])
    return Slope(
        float(line[0]),
        COVERAGE * float(np.sqrt(covariance[0, 0] * max(1.0, scatter))),
        PowerSweep(tuple(x.tolist()), tuple(y.tolist()), float(line[1]), float(shortfall_db.max())),
    )


def frequency_points(
    rows: Readings, product: ProductPrediction, prediction: Prediction
) -> tuple[FrequencyPoint, ...]:
    rows = _last_step(rows[rows["retuned"] & selection.has(rows, Purpose.PATTERN)], product.name)
    results = {}
    for tuning in _tunings(rows):
        own = selection.of(tuning, product.name)
        carriers = [selection.of(tuning, carrier.name) for carrier in prediction.carriers]
        if not len(own) or not all(map(len, carriers)):
            continue
        points = profile(own)
        peak = find_peak(points, width_of(product))
        peaks = [
            find_peak(profile(readings), width_of(carrier))
            for readings, carrier in zip(carriers, prediction.carriers, strict=True)
        ]
        tops_dbm = [p.level_dbm for p in peaks if p is not None and p.enclosed]
        at = peak.top if peak else int(np.argmin(points.floor_dbm))
        frequency_hz = float(own["frequency_hz"][0])
        results[frequency_hz] = FrequencyPoint(
            frequency_hz,
            tuple(float(readings["frequency_hz"][0]) for readings in carriers),
            peak.angle_deg if peak else float(points.angle_deg[at]),
            peak and peak.level_dbm,
            peak.level_dbm - max(tops_dbm) if peak and len(tops_dbm) == len(peaks) else None,
            float(points.floor_dbm[at]) if np.isfinite(points.floor_dbm[at]) else None,
        )
    return tuple(results[frequency_hz] for frequency_hz in sorted(results))


def _tunings(rows: Readings) -> list[Readings]:
    """Split where a signal comes back at another frequency."""
    starts, frequencies_hz = [], dict[str, float]()
    last_f1 = 0  # a tuning begins with its carriers, of which only some have moved
    for index, (signal, frequency_hz) in enumerate(rows[["signal", "frequency_hz"]].tolist()):
        if signal == "f1":
            last_f1 = index
        if frequencies_hz.setdefault(signal, frequency_hz) != frequency_hz:
            starts.append(last_f1)
            frequencies_hz = {signal: frequency_hz}
    return np.split(rows, starts)


def soak_result(rows: Readings, product: ProductPrediction) -> Soak | None:
    rows = _last_step(
        selection.of(selection.nominal(rows, Purpose.SOAK), product.name), product.name
    )
    if not len(rows):
        return None
    points = profile(rows, "number")
    times_s = np.nan_to_num(rows["bench_time_s"])
    median_dbm = float(np.median(points.level_dbm))
    steady = points.seen.mean() > 0.5
    margin_db = _BURST_DB + 3 * float(np.median(points.sigma_db)) if steady else 0.0
    bursting = points.confirmed & (points.level_dbm > median_dbm + margin_db)
    edges = np.flatnonzero(np.diff(bursting, prepend=False, append=False)).reshape(-1, 2)
    interval_s = float(np.median(np.diff(times_s))) if len(rows) > 1 else 0.0
    bursts = tuple(
        Burst(
            float(times_s[start]),
            float(times_s[end - 1] - times_s[start]) + interval_s,
            float(points.level_dbm[start:end].max()),
        )
        for start, end in edges
    )
    held = points.seen if steady else points.confirmed
    return Soak(
        float(np.ptp(times_s)),
        median_dbm if steady else None,
        float(points.level_dbm[held].max()) if held.any() else None,
        bursts,
    )

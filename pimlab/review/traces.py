"""Readings as plotly traces."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.selection import has
from ..store.reading import FLOOR_ABOVE_NOISE_DB, Purpose, Readings
from .style import MUTED, SignalStyle, label
from .thinning import BUCKETS, extremes

Trace = dict[str, Any]
Floats = NDArray[np.float64]

_PLOTTED = ("number", "signal", "angle_deg", "bench_time_s", "level_dbm", "noise_dbm", "backoff_db")
_MANY_POINTS = 150


def select(table: Readings, rows: NDArray[np.bool_]) -> Readings:
    """These rows with only the columns that are plotted, as whole rows are slow to copy."""
    picked = np.empty(np.count_nonzero(rows), [(name, table.dtype[name]) for name in _PLOTTED])
    for name in _PLOTTED:
        picked[name] = table[name][rows]
    return picked


def usable(table: Readings) -> NDArray[np.bool_]:
    """Readings with RF on that the analysis takes as sound."""
    unsound = (table["overloaded"] == 1) | (table["unlevelled"] == 1) | has(table, Purpose.VOID)
    return np.asarray(table["rf_on"] & ~unsound)


def on_pattern(table: Readings) -> NDArray[np.bool_]:
    """Readings of the level against angle, at the campaign's power and frequencies."""
    return np.asarray(
        usable(table)
        & has(table, Purpose.PATTERN, Purpose.BEST_ANGLE)
        & (table["backoff_db"] == 0)
        & ~table["retuned"]
    )


def floor_dbm(readings: Readings) -> Floats:
    return np.asarray(readings["noise_dbm"] + FLOOR_ABOVE_NOISE_DB)


def line(name: str, x: Any, y: Any, colour: str, unit: str, **style: Any) -> Trace:
    """`unit` is that of x; y is in dBm."""
    return {
        "type": "scatter",
        "mode": "lines",
        "name": label(name),
        "x": x,
        "y": y,
        "line": {"color": colour, "width": 1.3, **style},
        "hovertemplate": f"%{{y:.1f}} dBm at %{{x:.2f}}{unit}",
    }


def points(name: str, x: Any, y: Any, style: SignalStyle, unit: str) -> Trace:
    size = 8 if len(x) < _MANY_POINTS else 4
    marker = {"color": style.colour, "symbol": style.symbol, "size": size}
    return line(name, x, y, style.colour, unit) | {"mode": "markers", "marker": marker}


def hollow(trace: Trace) -> Trace:
    return trace | {"marker": trace["marker"] | {"symbol": f"{trace['marker']['symbol']}-open"}}


def reading_points(
    name: str, readings: Readings, x: Floats, style: SignalStyle, unit: str, buckets: int = BUCKETS
) -> Iterator[Trace]:
    """Filled markers above the floor, and hollow ones for readings that may be noise alone."""
    levels_dbm = readings["level_dbm"]
    in_noise = levels_dbm <= floor_dbm(readings)
    for under_floor in (False, True):
        rows = np.flatnonzero(in_noise == under_floor)
        rows = rows[extremes(x[rows], levels_dbm[rows], buckets)]
        if len(rows):
            shown = f"{name} under the floor" if under_floor else name
            trace = points(shown, x[rows].round(4), levels_dbm[rows].round(2), style, unit)
            trace["customdata"] = readings["number"][rows]
            trace["hovertemplate"] += "<br>reading %{customdata}"
            yield hollow(trace) if under_floor else trace


def floor_line(readings: Readings, x: Floats, unit: str, buckets: int = BUCKETS) -> list[Trace]:
    """Each reading's own floor, which moves with the RBW and the attenuation."""
    floors_dbm = floor_dbm(readings)
    rows = extremes(x, floors_dbm, max(1, buckets // 4))
    if not len(rows):
        return []
    trace = line("floor", x[rows].round(4), floors_dbm[rows].round(1), MUTED, unit, dash="dot")
    if len(rows) < _MANY_POINTS:
        marker = {"symbol": "line-ew-open", "size": 11, "color": MUTED, "line": {"width": 1.5}}
        trace |= {"mode": "markers", "marker": marker}
    return [trace]


def level_rule(level_dbm: float, text: str, colour: str, yref: str = "y") -> dict[str, Any]:
    """A labelled horizontal line, as a plotly shape."""
    return {
        "type": "line",
        "xref": "paper",
        "x0": 0,
        "x1": 1,
        "yref": yref,
        "y0": level_dbm,
        "y1": level_dbm,
        "line": {"color": colour, "width": 1, "dash": "dash"},
        "label": {
            "text": label(text),
            "textposition": "start",
            "yanchor": "bottom",
            "font": {"size": 12, "color": colour},
        },
    }

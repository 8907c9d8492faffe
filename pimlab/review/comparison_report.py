"""A comparison as tables of text, and as a page with overlaid plots."""

from collections.abc import Callable, Iterator
from pathlib import Path

from ..analysis.model import ProductResult
from ..store.reading import Readings
from . import traces, wording
from .comparison import QUANTITIES, Comparison
from .page import write_page
from .report import HTML_SUFFIXES, stamp
from .result_tables import TextTable
from .run_files import check_run_output
from .step_figures import headline_rows
from .style import Figure, SignalStyle, figure, signal_styles
from .traces import Trace

_ROWS: dict[str, Callable[[ProductResult], str]] = {
    "Level (dBc)": lambda p: wording.level(p, "dBc").removesuffix(" dBc"),
    "Level (dBm)": lambda p: wording.level(p, "dBm").removesuffix(" dBm"),
    "Origin": wording.origin,
    "Best angle": lambda p: wording.angle(p.best_angle_deg),
    "Gain (dB)": lambda p: wording.quantity(p.gain_db, "", p.gain_uncertainty_db),
    "Slope": wording.slope,
    "Verdict": lambda p: p.verdict or wording.MISSING,
}
# Colour stays with the signal, as in every report, so markers and dashes tell the runs apart.
_RUN_SYMBOLS = ("circle", "x", "triangle-up", "square", "star", "cross", "diamond")
_RUN_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
_DENSE = 150  # readings


def run_headers(comparison: Comparison) -> list[str]:
    return [
        f"{name} (simulated)" if run.simulated else name
        for name, run in zip(comparison.labels, comparison.runs, strict=True)
    ]


def side_by_side(comparison: Comparison, product: str) -> TextTable:
    results = comparison.products[product]
    rows = [
        [title, *(cell(result) if result else wording.MISSING for result in results)]
        for title, cell in _ROWS.items()
    ]
    shown = [row for row in rows if set(row[1:]) != {wording.MISSING}]
    return TextTable(["", *run_headers(comparison)], shown)


def difference_table(comparison: Comparison) -> TextTable:
    rows = []
    for d in comparison.differences:
        bound = (" or more" if d.difference_db > 0 else " or less") if d.bound else ""
        change = f"{d.difference_db:+z.1f} ± {d.uncertainty_db:.1f}{bound}"
        exceeds = "YES" if d.exceeds_uncertainty else "no"
        rows.append([d.run, d.product, QUANTITIES[d.quantity], change, exceeds])
    return TextTable(["Run", "Product", "Figure", "Change (dB)", "Exceeds uncertainty"], rows)


def write_comparison(comparison: Comparison, out: Path) -> Path:
    check_run_output(out, HTML_SUFFIXES, comparison.runs)
    differed = [
        [name, *(value or wording.MISSING for value in values)]
        for name, values in comparison.conditions.items()
    ]
    return write_page(
        out,
        "comparison.html",
        title=" · ".join(comparison.labels),
        kind="Comparison of PIM tests",
        comparison=comparison,
        sides={name: side_by_side(comparison, name) for name in comparison.products},
        differences=difference_table(comparison),
        differed=TextTable(["Condition", *run_headers(comparison)], differed),
        overlays=dict(_overlays(comparison)),
        written=stamp(),
    )


def _overlays(comparison: Comparison) -> Iterator[tuple[str, Figure]]:
    """A figure for each product, and one for the carriers."""
    colours: dict[str, str] = {}
    panels: dict[str, list[Trace]] = {name: [] for name in (*comparison.products, "Carriers")}
    for place, (run, header) in enumerate(
        zip(comparison.runs, run_headers(comparison), strict=True)
    ):
        readings = traces.select(run.table, headline_rows(run))
        styles = signal_styles(run.campaign)
        signals = [(name, name, "Carriers") for name in run.campaign.carrier_names]
        for name, results in comparison.products.items():
            if result := results[place]:
                signals.append((result.name, name, name))
        for own_name, name, panel in signals:
            colour = colours.setdefault(name, styles[own_name].colour)
            own = traces.without_superseded(readings[readings["signal"] == own_name])
            panels[panel] += _run_traces(f"{header}: {name}", own, colour, place)
    for title, plotted in panels.items():
        if plotted:
            yield title, figure(plotted, "Positioner angle (°)", "Level at the horn's port (dBm)")


def _run_traces(name: str, readings: Readings, colour: str, place: int) -> Iterator[Trace]:
    style = SignalStyle(colour, _RUN_SYMBOLS[place % len(_RUN_SYMBOLS)])
    dash = _RUN_DASHES[place % len(_RUN_DASHES)]
    for trace in traces.reading_points(name, readings, readings["angle_deg"], style, "°"):
        # Only a dense scan is joined up: a line between a search's few points would invent levels.
        dense = len(trace["x"]) > _DENSE and not trace["marker"]["symbol"].endswith("-open")
        yield trace | {"mode": "lines", "line": trace["line"] | {"dash": dash}} if dense else trace

"""Runs and their results in the terminal."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .output import say, say_json, say_table, say_warnings

if TYPE_CHECKING:
    from ..review.comparison import Comparison
    from ..runs.run import Run


def show_run(run: "Run", as_json: bool) -> None:
    if as_json:
        say_json(run.to_json())
        return
    from ..inputs.units import format_frequency
    from ..review import result_tables, wording
    from ..review.report import report_path

    _say_notices(wording.notices(run))
    say(run.campaign.title, "bold")
    say(f"{run.folder}: {run.status}, {len(run.table):,} readings at {run.positions:,} positions")
    say()
    mark = " (simulated)" if run.simulated else ""
    say_table(f"Carriers at the horn's port{mark}", *result_tables.carrier_table(run))
    for product in run.findings.products:
        title = f"{product.name} at {format_frequency(product.frequency_hz)}{mark}"
        say_table(title, *result_tables.product_table(run, product))
    if run.simulated and run.facts.kind != "import":
        _show_rehearsal(run)
    for product in run.findings.products:
        if product.evidence:
            say(f"{product.name}: {product.evidence}")
    say_warnings(run.warnings)
    _show_verdict(run)
    say()
    for product in run.findings.products:
        say(wording.gain_sentence(run, product), "bold")
    if report_path(run).is_file():
        say(f"Report: {report_path(run)}")


def show_progress(run: "Run") -> None:
    """One line on a live run, with its latest reading."""
    from ..review import wording

    line = f"{'SIMULATED ' * run.simulated}{run.status}, {len(run.table):,} readings"
    if len(run.table):
        last = run.table[-1]
        line += (
            f"; step {last['step']}: {last['signal']} at {wording.angle(last['angle_deg'])}"
            f" reads {wording.quantity(last['level_dbm'], 'dBm')}"
        )
        line += "" if last["rf_on"] else ", with RF off"
    say(line, stderr=True)


def say_written(what: str, path: Path, run: "Run") -> None:
    from ..review import wording

    _say_notices(wording.notices(run))
    say(f"{what}: {path}")


def show_catalogue(folder: Path, entries: list[dict[str, Any]]) -> None:
    from ..review import wording

    for entry in entries:
        if entry["error"] is None:
            state = ["SIMULATED" * entry["simulated"], entry["status"], entry["verdict"]]
            say(f"{entry['run']}: {', '.join(filter(None, state))}", "bold")
            say(f"  {entry['name']}, {wording.moment(entry['started_utc'])}")
            for product in entry["products"]:
                say(f"  {product['name']}: {product['summary']}")
    if not entries:
        say(f"There is no run under {folder.resolve()}.")
    say_warnings(entry["error"] for entry in entries if entry["error"])


def show_comparison(comparison: "Comparison", page: Path | None) -> None:
    from ..review import comparison_report, wording

    _say_notices(comparison.notices)
    for label, run in zip(comparison.labels, comparison.runs, strict=True):
        say(f"{label}: {run.campaign.title}, {wording.moment(run.facts.started_utc)}")
    say()
    for name in comparison.products:
        say_table(name, *comparison_report.side_by_side(comparison, name))
    if comparison.differences:
        title = f"Changes from {comparison.labels[0]}, with their uncertainty at 95 %"
        say_table(title, *comparison_report.difference_table(comparison))
    else:
        say("The runs have no figure in common.")
    say("Conditions that differed" + ("" if comparison.conditions else ": none"), "bold")
    for name, values in comparison.conditions.items():
        say(f"  {name}")
        for label, value in zip(comparison.labels, values, strict=True):
            say(f"    {label}: {value or 'not recorded'}")
    say_warnings(comparison.warnings)
    say(f"Report: {page}" if page else "For overlaid plots, add --report FILE.html.")


def _say_notices(notices: Iterable[tuple[str, str]]) -> None:
    for word, sentence in notices:
        say(f"{word}: {sentence}", "bold black on yellow")


def _show_rehearsal(run: "Run") -> None:
    from ..review import wording

    inputs = run.to_json()["protected_inputs"]
    rows = [
        [
            entry["name"],
            wording.quantity(entry["highest_level_dbm"], "dBm"),
            wording.quantity(entry["max_input_dbm"], "dBm"),
        ]
        for entry in inputs
    ]
    if rows:
        say_table("Protected inputs (simulated)", ["Input", "Highest level", "Limit"], rows)
    time, travel = wording.duration(run.facts.bench_time_s), wording.angle(run.facts.travel_deg, 0)
    say(f"A real bench would take {time}, and turn through {travel} in all.")


def _show_verdict(run: "Run") -> None:
    from ..review import wording

    if (verdict := wording.overall_verdict(run)) is None:
        return
    limit = wording.limit(run.campaign.measure.limit)
    mark = " (simulated)" if run.simulated else ""
    say(f"Verdict{mark}: {verdict.upper()} against {limit} at the receive horn's port.", "bold")
    for product in run.findings.products:
        say(
            f"  {product.name}: {product.verdict or 'inconclusive'}. {product.verdict_reason or ''}"
        )

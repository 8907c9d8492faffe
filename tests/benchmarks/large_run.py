"""Opening and reporting a long run: `python -m tests.benchmarks.large_run`.

Each run is a pattern scan and then a soak, half of the readings each, with one burst of a single
reading. Every try is a fresh process, timed after its imports; the best of three counts.
"""

import json
import subprocess
import sys
import tempfile
import time
import tracemalloc
from itertools import chain
from pathlib import Path

import numpy as np

from pimlab.review.report import write_report
from pimlab.runs.run import open_run
from tests.review.synthetic import PRODUCT_DBM, make_run, scan, soak

SIZES = (100_000, 1_000_000)
TRIES = 3
BURST_DBM = -101.25
MOST_GROWTH = 12


def build(folder, count):
    positions = count // 6
    levels_dbm = np.random.default_rng(0).normal(PRODUCT_DBM, 0.2, count - 3 * positions)
    levels_dbm[len(levels_dbm) // 3] = BURST_DBM
    make_run(folder, chain(scan(positions=positions), soak(levels_dbm.tolist())))


def measure(folder, traced):
    """Tracing slows Python down, so memory has a try of its own."""
    if traced:
        tracemalloc.start()
    started = time.perf_counter()
    run = open_run(folder)
    opened = time.perf_counter()
    assert run.findings.products[0].detected
    analysed = time.perf_counter()
    write_report(run)
    return {
        "open": opened - started,
        "results": analysed - started,
        "report": time.perf_counter() - started,
        "memory": tracemalloc.get_traced_memory()[1] / 1e6,
    }


def in_fresh_process(folder, mode):
    command = [sys.executable, "-m", "tests.benchmarks.large_run", str(folder), mode]
    root = Path(__file__).parents[2]
    return json.loads(subprocess.run(command, cwd=root, check=True, stdout=subprocess.PIPE).stdout)


def figures(count):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "run"
        build(folder, count)
        tries = [in_fresh_process(folder, "timed") for _ in range(TRIES)]
        best = {key: min(one[key] for one in tries) for key in tries[0]}
        best["memory"] = in_fresh_process(folder, "traced")["memory"]
        page = (folder / "report.html").read_bytes()
    return best | {"size": len(page) / 1e6, "kept": f",{BURST_DBM},".encode() in page}


def main():
    small, large = map(figures, SIZES)
    rows = [
        ("Open", "open", "s", "1 s"),
        ("Open and analyse", "results", "s", ""),
        ("Open, analyse and report", "report", "s", "10 s"),
        ("Peak memory allocated", "memory", "MB", ""),
        ("Report's size", "size", "MB", "15 MB"),
    ]
    print(
        f"| | {SIZES[0]:,} readings | Target | {SIZES[1]:,} readings "
        f"| Growth (target: {MOST_GROWTH}× at most) |"
    )
    print("|---|---|---|---|---|")
    for title, key, unit, target in rows:
        growth = large[key] / small[key]
        print(
            f"| {title} | {small[key]:.2f} {unit} | {target} | {large[key]:.2f} {unit} "
            f"| {growth:.1f}× |"
        )
    kept = ["yes" if one["kept"] else "no" for one in (small, large)]
    print(f"| A burst of one reading is plotted | {kept[0]} | yes | {kept[1]} | |")


if __name__ == "__main__":
    if len(sys.argv) == 3:
        print(json.dumps(measure(Path(sys.argv[1]), traced=sys.argv[2] == "traced")))
    else:
        main()

"""pimlab beside a bare pyvisa loop, PyMeasure and QCoDeS, on one served simulated bench.

Run it as `python -m tests.benchmarks.peers`, with the `peers` extra installed. It needs POSIX.
"""

import compileall
import json
import signal
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing, contextmanager
from importlib.util import find_spec
from itertools import count, pairwise
from pathlib import Path
from unittest.mock import patch

import pyvisa

import pimlab
from pimlab.inputs.bench_file import load_bench
from pimlab.store.writer import RunWriter
from tests.benchmarks import peer_loops
from tests.rehearsal import campaign_file

ROUNDS, READINGS, READINGS_BEFORE_SIGNAL = 15, 300, 300
_numbers = count()


@contextmanager
def served(folder):
    command = [sys.executable, "-m", "pimlab", "sim", "serve", campaign_file(folder)]
    command += ["--write-bench", folder / "served.toml", "--speed", "1e5"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as server:
        try:
            while not (folder / "served.toml").exists() and server.poll() is None:
                time.sleep(0.05)
            yield
        finally:
            server.terminate()


def loop(tool, folder, readings, stop_with=None):
    """The times of a loop's readings from its launch, and where it stored them."""
    out = folder / f"out-{next(_numbers)}"
    command = [sys.executable, peer_loops.__file__, tool, folder, out, str(readings)]
    times_s, start_s = [], time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        for line in process.stdout:
            if line == b"reading\n":
                times_s.append(time.perf_counter() - start_s)
                if stop_with and len(times_s) == READINGS_BEFORE_SIGNAL:
                    process.send_signal(stop_with)
    assert times_s, f"{tool} took no reading: run {command} to see why"
    return times_s, out


def write_exchanges(folder):
    """Those of one reading, from pimlab's own transcript, for the other loops to repeat."""
    _, run = loop("pimlab", folder, 3)
    lines = [line.split(" ", 3)[1:] for line in (run / "transcript.log").read_text().splitlines()]
    exchanges = [
        (name, text, reply[2].startswith("[block"))
        for (name, direction, text), reply in pairwise(lines)
        if direction == ">"
    ]
    *_, first, second = (index for index, exchange in enumerate(exchanges) if exchange[2])
    entries = load_bench(folder / "served.toml").instruments
    plan = {
        "exchanges": exchanges[first:second],
        "resources": {name: entries[name].resource for name, _, _ in exchanges[first:second]},
    }
    (folder / "exchanges.json").write_text(json.dumps(plan), encoding="utf-8")
    return second - first


def stored(tool, out):
    if tool == "pimlab":
        return len(pimlab.open_run(out).table)
    if tool == "QCoDeS":
        with closing(sqlite3.connect(out)) as database:
            return database.execute('SELECT count(*) FROM "results-1-1"').fetchone()[0]
    return sum(line.startswith("-") for line in out.read_text().splitlines())


def rf_is_off_after(tool, folder, stop_with):
    """And how many finished readings are missing from its store."""
    times_s, out = loop(tool, folder, 10**6, stop_with)
    time.sleep(2)
    manager = pyvisa.ResourceManager("@py")
    bench = peer_loops.Exchanges(folder, lambda _, address: manager.open_resource(address))
    states = [link.query("OUTP:STAT?") for name, link in bench.resources.items() if "gen" in name]
    bench.switch(0)
    for link in bench.resources.values():
        link.close()
    return "yes" if set(states) == {"0"} else "no", max(0, len(times_s) - stored(tool, out))


def own_time_ms(folder):
    """For one reading: pimlab's processor time, and its wait for the disk."""
    disk_waits_s, add = [], RunWriter.add

    def timed_add(*arguments):
        idle_s = time.perf_counter() - time.thread_time()
        add(*arguments)
        disk_waits_s.append(time.perf_counter() - time.thread_time() - idle_s)

    out = folder / f"out-{next(_numbers)}"
    with pimlab.connect(folder / "campaign.toml", folder / "served.toml", out=out) as bench:
        bench.move(peer_loops.ANGLE_DEG)
        bench.rf_on()
        with patch.object(RunWriter, "add", timed_add):
            start_s = time.thread_time()
            for number in range(READINGS):  # in turn, so that the analyzer is retuned every time
                bench.read(f"f{1 + number % 2}", rbw_hz=peer_loops.RBW_HZ)
            return 1e3 * (time.thread_time() - start_s + sum(disk_waits_s)) / READINGS


def main():
    for package in ("pimlab", "drivers"):  # as pip has done for the peers
        compileall.compile_dir(Path(pimlab.__file__).parents[1] / package, quiet=1)
    tools = [tool for tool in peer_loops.LOOPS if find_spec(tool.split()[-1].lower())]
    if missing := set(peer_loops.LOOPS) - set(tools):
        print(f'Left out: {", ".join(missing)}. To add them: pip install ".[peers]"\n')
    with tempfile.TemporaryDirectory() as name, served(folder := Path(name)):
        print(f"One reading is {write_exchanges(folder)} exchanges.\n")
        # In turns, so that a change in the machine's load falls on all alike. The best counts.
        rounds, own_ms = [], []
        for _ in range(ROUNDS):
            rounds.append({tool: loop(tool, folder, READINGS)[0] for tool in tools})
            own_ms.append(own_time_ms(folder))
        print(
            f"pimlab's own time per reading: {min(own_ms):.2f} ms, at worst {max(own_ms):.2f} ms.\n"
        )
        print(
            "| Tool | Time per reading | Launch to first reading | Readings lost on a kill "
            "| RF off after SIGTERM | RF off after a kill |\n|---|---|---|---|---|---|"
        )
        for tool in tools:
            each_ms = min(1e3 * (r[tool][-1] - r[tool][0]) / (READINGS - 1) for r in rounds)
            after_term, _ = rf_is_off_after(tool, folder, signal.SIGTERM)
            after_kill, lost = rf_is_off_after(tool, folder, signal.SIGKILL)
            print(
                f"| {tool} | {each_ms:.2f} ms | {min(r[tool][0] for r in rounds):.2f} s "
                f"| {lost} | {after_term} | {after_kill} |"
            )


if __name__ == "__main__":
    main()

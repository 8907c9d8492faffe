"""Simulated instruments that share one simulated range."""

from contextlib import AbstractContextManager
from pathlib import Path

from pimlab.bench.clock import Clock
from pimlab.bench.simulator import ServedBench
from pimlab.inputs.bench_file import BenchFile
from pimlab.inputs.campaign import Campaign

from .dry_run import DryRunBench
from .server import served_bench

__all__ = ["serve", "simulate"]


def simulate(campaign: Campaign, bench: BenchFile, clock: Clock) -> DryRunBench:
    """The bench's instruments behind a VISA library. Time passes on `clock` alone."""
    return DryRunBench(campaign, bench, clock)


def serve(
    campaign: Campaign, bench: BenchFile, write_bench: Path, speed: float = 1.0
) -> AbstractContextManager[ServedBench]:
    """The bench's instruments on free TCP ports of 127.0.0.1, for the length of a `with`."""
    return served_bench(campaign, bench, Path(write_bench), speed)

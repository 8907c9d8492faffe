"""`pimlab off`: it takes no lock, needs no run, and is not put off by a flawed bench file."""

from pathlib import Path

from ..inputs.bench_file import load_addresses
from .clock import RealClock
from .connections import connections, visa_library_of
from .discovery import open_instrument
from .locks import request_stop
from .shutdown import Outcome, make_safe
from .signals import StopWatcher


def switch_off(bench_file: Path) -> list[Outcome]:
    bench = load_addresses(bench_file)
    targets, visa_library = connections(bench), visa_library_of(bench)
    watcher = StopWatcher(lambda: None, lambda: False)
    watcher.shielded = True  # an impatient Ctrl-C must not cut this short
    watcher.start()
    try:
        for connection in targets:
            if connection.resource:
                request_stop(connection)
        return make_safe(targets, lambda c: open_instrument(c, visa_library, RealClock()))
    finally:
        watcher.close()

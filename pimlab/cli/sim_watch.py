"""The served instruments' state, for a person to watch."""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import FrameType

from ..bench.simulator import ServedBench
from ..inputs.bench_file import load_bench
from .output import console, printable

_REFRESH_S = 0.1
_ENDING_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


@contextmanager
def ending_on_signals() -> Iterator[None]:
    """A signal is the normal end of serving: no message, and the exit status 128 + n."""
    numbers = [getattr(signal, name) for name in _ENDING_SIGNALS if hasattr(signal, name)]

    def end(number: int, frame: FrameType | None) -> None:
        for each in numbers:
            signal.signal(each, signal.SIG_IGN)
        raise SystemExit(128 + number)

    # `nohup` asks for SIGHUP to be ignored, and that stays so.
    numbers = [n for n in numbers if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN]
    earlier = {number: signal.signal(number, end) for number in numbers}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            if signal.getsignal(number) is end:
                signal.signal(number, handler)


def watch(served: ServedBench, bench_file: Path) -> None:
    """Show the state until a signal ends it."""
    entries = load_bench(bench_file).instruments
    links = {name: f"{entry.driver} at {entry.resource}" for name, entry in entries.items()}
    heading = printable(f"Serving simulated instruments. Use --bench {bench_file}. Ctrl-C ends it.")
    if sys.stdout is not None and sys.stdout.isatty():
        _show_live(served, heading, links)
    else:
        # A pipe that nobody reads blocks its writer, which must then be a thread of its own.
        threading.Thread(target=_log_changes, args=(served, heading, links), daemon=True).start()
    while True:
        time.sleep(_REFRESH_S)


def _show_live(served: ServedBench, heading: str, links: dict[str, str]) -> None:
    from rich.console import Group
    from rich.live import Live
    from rich.text import Text

    def screen() -> Group:
        lines = [Text(heading)]
        for name, state in served.state().items():
            lines.append(Text.assemble("\n", (name, "bold"), f"  {links[name]}"))
            lines.append(Text(f"  {state}", "bold red" if state.startswith("RF ON") else ""))
        return Group(*lines)

    with suppress(OSError), Live(screen(), console=console(), auto_refresh=False) as live:
        while True:
            time.sleep(_REFRESH_S)
            live.update(screen(), refresh=True)


def _log_changes(served: ServedBench, heading: str, links: dict[str, str]) -> None:
    lines = [heading, *(f"{name}: {link}" for name, link in links.items())]
    shown: dict[str, str] = {}
    with suppress(OSError, ValueError, AttributeError):  # standard output is closed or missing
        while True:
            states = served.state()
            now = time.strftime("%H:%M:%S")
            lines += [f"{now} {name}: {s}" for name, s in states.items() if shown.get(name) != s]
            if lines:
                # Unbuffered, so that a blocked write holds no lock that the exit needs.
                text = "".join(line + "\n" for line in lines)
                os.write(sys.stdout.fileno(), text.encode(sys.stdout.encoding, "replace"))
            lines, shown = [], states
            time.sleep(_REFRESH_S)

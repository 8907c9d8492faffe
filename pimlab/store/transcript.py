"""Every exchange with every instrument, one a line."""

import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path


class Transcript:
    """`record` never raises, as it lies on the way to RF off; `flush` reports a failed disk."""

    def __init__(self, path: Path, now_s: Callable[[], float]) -> None:
        self._file = path.open("a", encoding="utf-8", errors="backslashreplace", newline="\n")
        self._now_s = now_s
        self._lines: list[str] = []
        self._flushing = threading.Lock()

    def record(self, instrument: str, direction: str, text: str) -> None:
        # Only memory is touched here, so that a hung disk cannot hold up an exchange.
        shown = text if text.isprintable() else repr(text)
        self._lines.append(f"{self._now_s():.3f} {instrument} {direction} {shown}\n")

    def flush(self) -> None:
        with self._flushing:
            count = len(self._lines)
            self._file.write("".join(self._lines[:count]))
            del self._lines[:count]
            self._file.flush()

    def close(self) -> None:
        with suppress(OSError), self._file:
            self.flush()

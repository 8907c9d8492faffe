"""Asking the person at the bench, on the console."""

import sys
from contextlib import suppress

from ..errors import StopRequested


def ask_on_console(text: str) -> None:
    """At a terminal, an Enter from before the question is no answer: it would bring RF back."""
    answered = False
    with suppress(OSError, ValueError):  # one of the streams is closed
        if at_terminal := sys.stdin is not None and sys.stdin.isatty():
            _drop_typed_ahead()
        print(f"\nRF is off. {text}\nPress Enter when done.", file=sys.stderr, flush=True)
        if at_terminal:
            answered = _enter_pressed()
        elif sys.stdin is not None:
            answered = bool(sys.stdin.readline())
    if not answered:
        raise StopRequested(
            f"Nobody answered, as standard input is closed. The request was: {text}"
        )


if sys.platform == "win32":
    import ctypes
    import msvcrt
    import time

    def _drop_typed_ahead() -> None:
        while msvcrt.kbhit():
            msvcrt.getwch()

    def _enter_pressed() -> bool:
        """Polled, as nothing could end a wait in the console's own read."""
        handle = ctypes.c_void_p(msvcrt.get_osfhandle(sys.stdin.fileno()))
        if not ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(ctypes.c_ulong())):
            return False  # NUL passes for a terminal too
        while not (msvcrt.kbhit() and msvcrt.getwch() in "\r\n"):
            time.sleep(0.02)
        return True

else:
    import termios

    def _drop_typed_ahead() -> None:
        with suppress(termios.error):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)

    def _enter_pressed() -> bool:
        return bool(sys.stdin.readline())

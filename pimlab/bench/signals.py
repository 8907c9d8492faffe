"""Ending a run from outside: by a signal, a closed console or `pimlab off`."""

import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from types import FrameType

from ..errors import Interrupted, StopRequested

STOP_SIGNALS = tuple(
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
    if hasattr(signal, name)
)
_POLL_S = 0.1


class StopWatcher:
    """Calls `make_safe` from a thread of its own, as the main one may be stuck in a VISA call.

    The first signal also raises `Interrupted` in the main thread. Later ones are ignored.
    """

    def __init__(self, make_safe: Callable[[], object], stop_requested: Callable[[], bool]) -> None:
        self._make_safe, self._stop_requested = make_safe, stop_requested
        self._cause: BaseException | None = None
        self._undo = ExitStack()
        self.shielded = False  # while set, a signal does not raise

    def start(self) -> None:
        receiver, sender = map(self._undo.enter_context, socket.socketpair())
        sender.setblocking(False)
        receiver.settimeout(_POLL_S)
        watcher = threading.Thread(target=self._watch, args=(receiver,), daemon=True)
        watcher.start()
        self._undo.callback(watcher.join)
        self._undo.callback(sender.send, b"\0")
        if sys.platform == "win32":
            self._undo.enter_context(_windows_care(self._on_console_close))
        if threading.current_thread() is not threading.main_thread():
            return  # signals go to the main thread; the guard covers a death by one
        self._undo.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(sender.fileno()))
        for number in STOP_SIGNALS:
            # Whoever starts a run under nohup wants it to outlive the terminal.
            if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN:
                self._handle(number, self._on_signal)
        if sys.platform != "win32":
            self._handle(signal.SIGTSTP, signal.SIG_IGN)  # Ctrl-Z would freeze it with RF on

    def close(self) -> None:
        self._undo.close()

    def check(self) -> None:
        """Raise once a stop has been asked for, also if a script caught it before."""
        if self._cause is not None:
            raise self._cause

    @contextmanager
    def deferred(self) -> Iterator[None]:
        """Let the body finish before a signal raises. RF goes off meanwhile all the same."""
        before, self.shielded = self.shielded, True
        try:
            yield
        finally:
            self.shielded = before
        if not before:
            self.check()

    def _handle(
        self, number: int, handler: Callable[[int, FrameType | None], None] | signal.Handlers
    ) -> None:
        self._undo.callback(signal.signal, number, signal.signal(number, handler) or signal.SIG_DFL)

    def _on_signal(self, number: int, _frame: FrameType | None) -> None:
        self._cause = self._cause or Interrupted(number)
        if not self.shielded:
            self.shielded = True
            raise self._cause

    def _on_console_close(self) -> None:
        self._cause = self._cause or Interrupted(signal.SIGTERM)
        self._make_safe()

    def _watch(self, receiver: socket.socket) -> None:
        while True:
            number = None
            with suppress(TimeoutError):
                (number,) = receiver.recv(1)
            if number == 0:
                return
            if number is not None and number in STOP_SIGNALS:
                self._cause = self._cause or Interrupted(number)
                break
            if self._stop_requested():
                self._cause = self._cause or StopRequested("`pimlab off` ended this run.")
                break
        self._make_safe()


if sys.platform == "win32":
    import ctypes

    _CLOSE_LOGOFF_SHUTDOWN = (2, 5, 6)
    _ES_CONTINUOUS, _ES_SYSTEM_REQUIRED = 0x80000000, 0x1

    @contextmanager
    def _windows_care(on_close: Callable[[], None]) -> Iterator[None]:
        """Act before a closing console ends the process, and keep the PC from going to sleep."""

        def on_event(event: int) -> bool:
            if event in _CLOSE_LOGOFF_SHUTDOWN:
                on_close()
            return False

        handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(on_event)
        kernel = ctypes.windll.kernel32
        kernel.SetConsoleCtrlHandler(handler, True)
        kernel.SetThreadExecutionState(ctypes.c_uint(_ES_CONTINUOUS | _ES_SYSTEM_REQUIRED))
        try:
            yield
        finally:
            kernel.SetThreadExecutionState(ctypes.c_uint(_ES_CONTINUOUS))
            kernel.SetConsoleCtrlHandler(handler, False)

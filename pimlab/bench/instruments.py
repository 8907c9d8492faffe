"""A bench's instruments from connection to shutdown. Leaving this context makes the bench safe."""

import threading
from collections.abc import Callable
from pathlib import Path
from types import TracebackType
from typing import Self, TypeVar, cast

from pyvisa.highlevel import VisaLibraryBase

from ..errors import BenchFault, InputError, LinkFault
from ..inputs.bench_file import BenchFile
from .clock import Clock
from .connections import connections, lives_in_process
from .discovery import open_instrument
from .guard import Guard
from .locks import InstrumentLocks
from .roles import Analyzer, Connection, Generator, Identity, Instrument, Positioner
from .shutdown import Outcome, make_safe, unconfirmed
from .signals import StopWatcher

T = TypeVar("T")
Log = Callable[[str, str], None]  # an event's kind and text

_RETRY_PAUSES_S = (0.2, 1.0, 3.0)
_WAIT_STEP_S = 0.2


class Instruments:
    def __init__(
        self,
        bench: BenchFile,
        visa_library: str | VisaLibraryBase,
        clock: Clock,
        log: Log,
        record: Callable[[str, str, str], None] | None = None,
        retries: int = len(_RETRY_PAUSES_S),
    ) -> None:
        self.clock = clock
        self.log = log
        self._retry_pauses_s = _RETRY_PAUSES_S[:retries]
        self.connections = {connection.name: connection for connection in connections(bench)}
        self.identities: dict[str, Identity] = {}
        self.outcomes: list[Outcome] = []
        self._visa_library, self._record = visa_library, record
        self._open: dict[str, Instrument] = {}
        self._locks = InstrumentLocks()
        self._guard: Guard | None = None
        self._shared = not lives_in_process(visa_library)
        self._ours = False  # until the locks are held, the bench may be another run's
        self.stop = StopWatcher(self._make_safe, self._locks.stop_requested)

    def __enter__(self) -> Self:
        try:
            self.stop.start()
            for connection in self.connections.values() if self._shared else ():
                self._locks.claim(connection)
            self._ours = True
        except BaseException:
            self._locks.release()
            self.stop.close()
            raise
        return self

    def __exit__(
        self,
        _kind: type[BaseException] | None,
        error: BaseException | None,
        _traceback: TracebackType | None,
    ) -> None:
        self.stop.shielded = True
        try:
            self.outcomes = self._make_safe()
            self._close_all()
            if self._guard is not None:
                self._guard.dismiss()
        finally:
            self.stop.close()
            self._locks.release()
        if alarm := unconfirmed(self.outcomes):
            if isinstance(error, InputError) and len(self.identities) < len(self.connections):
                error.add_note(str(alarm))  # the file is at fault, and RF was never switched on
                return
            if error is not None:
                alarm.add_note(f"The run had ended on: {error}")
            raise alarm from error

    @property
    def generators(self) -> list[Generator]:
        found = [i for i in self._open.values() if i.connection.role == "generator"]
        return cast(list[Generator], found)

    @property
    def positioner(self) -> Positioner:
        return cast(Positioner, self._open["positioner"])

    def generator(self, name: str) -> Generator:
        return cast(Generator, self._open[name])

    def analyzer(self, name: str) -> Analyzer:
        return cast(Analyzer, self._open[name])

    def connect_guarded(self, guard_log: Path) -> None:
        """Connect everything, and return once a guard stands by."""
        if self._shared:
            self._guard = Guard()
        for name in self.connections:
            self.connect(name)
        if self._guard is not None:
            guarded = [c for c in self.connections.values() if c.role != "analyzer"]
            self._guard.arm(guarded, str(self._visa_library), guard_log)

    def connect(self, name: str) -> Instrument:
        instrument = self._open[name] = self.retry(lambda: self._opener(self.connections[name]))
        connection = self.connections[name] = instrument.connection
        identity = self.identities[name] = self.retry(instrument.identify)
        if self._shared:
            try:
                self._locks.claim_identity(connection, identity)
            except BenchFault:
                self._ours = False
                raise
        generator = cast(Generator, instrument)
        if connection.role == "generator" and self.retry(generator.rf_is_on):
            self.retry(generator.switch_off)
            self.log("rf-found-on", f"RF was found on at {connection}, and was switched off.")
        self.retry(instrument.prepare)
        return instrument

    def check(self) -> None:
        """Raise if the run may not go on."""
        self.stop.check()
        if self._guard is not None:
            self._guard.check()

    def retry(self, action: Callable[[], T]) -> T:
        for pause_s in self._retry_pauses_s:
            self.stop.check()
            try:
                return action()
            except LinkFault as fault:
                self.log("retry", str(fault))
                self.sleep(pause_s)
        self.stop.check()
        return action()

    def sleep(self, duration_s: float) -> None:
        end_s = self.clock.now_s() + duration_s
        while (left_s := end_s - self.clock.now_s()) > 1e-6:
            self.clock.sleep(min(left_s, _WAIT_STEP_S))
            self.check()

    def _opener(self, connection: Connection) -> Instrument:
        return open_instrument(connection, self._visa_library, self.clock, self._record)

    def _make_safe(self) -> list[Outcome]:
        targets = list(self.connections.values()) if self._ours else []
        return make_safe(targets, self._opener, dict(self._open))

    def _close_all(self) -> None:
        closers = [threading.Thread(target=i.close, daemon=True) for i in self._open.values()]
        for closer in closers:
            closer.start()
        for closer in closers:
            closer.join(1.0)

"""One stretch of a run on a bench, from connecting to the stored end, however that comes."""

import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from pyvisa.highlevel import VisaLibraryBase

from ..bench.bench import Bench
from ..bench.clock import Clock, RealClock, VirtualClock
from ..bench.connections import visa_library_of
from ..bench.instruments import Instruments
from ..bench.journal import Journal
from ..bench.ranges import range_problems
from ..bench.rig import Person, Rig
from ..bench.simulator import load_simulator
from ..errors import BenchFault, InputError, PimlabError, StopRequested
from ..inputs.bench_file import BenchFile
from ..inputs.campaign import Campaign
from ..prediction.model import Prediction
from ..store import layout
from ..store.model import InstrumentRecord
from ..store.reading import Reading
from ..store.writer import RunWriter


def ask_on_console(text: str) -> None:
    print(f"\nRF is off. {text}\nPress Enter when done.", file=sys.stderr, flush=True)
    try:
        answered = sys.stdin is not None and bool(sys.stdin.readline())
    except (OSError, ValueError):
        answered = False
    if not answered:
        raise StopRequested(
            f"Nobody answered, as standard input is closed. The request was: {text}"
        )


@dataclass(frozen=True)
class Observer:
    """How a run reaches the person who started it."""

    ask: Callable[[str], None] = ask_on_console
    progress: Callable[[str, float], None] = lambda _step, _fraction: None
    began: Callable[[Path, bool], None] = lambda _folder, _simulated: None


@dataclass(frozen=True)
class Wiring:
    """What differs between a dry run and a real one."""

    clock: Clock
    visa_library: str | VisaLibraryBase
    turned_by_hand: Callable[[float], None] = lambda _angle_deg: None


def wire(campaign: Campaign, bench: BenchFile, *, dry_run: bool, start_s: float = 0.0) -> Wiring:
    if not dry_run:
        return Wiring(RealClock(start_s, bench.clock_speed), visa_library_of(bench))
    clock = VirtualClock(start_s)
    simulated = load_simulator().simulate(campaign, bench, clock)
    return Wiring(clock, simulated.visa_library, simulated.turn_by_hand)


@dataclass(frozen=True)
class Job:
    campaign: Campaign
    bench: BenchFile
    prediction: Prediction
    wiring: Wiring


@contextmanager
def session(
    job: Job, writer: RunWriter, observer: Observer, stored: Sequence[Reading] | None = None
) -> Iterator[tuple[Bench, Journal]]:
    """`stored` is given on a resume. Closes the writer."""
    try:
        journal = Journal(writer, job.wiring.clock)
    except BaseException:
        writer.close()
        raise
    instruments = Instruments(
        job.bench, job.wiring.visa_library, job.wiring.clock, journal.log, journal.transcript.record
    )
    ending: BaseException | None = None
    try:
        observer.began(writer.folder, writer.facts.simulated)
        writer.update(status="running", ended_utc=None)
        if stored is None:
            journal.log("start", f"Started by {writer.facts.software}.")
        else:
            gap = f"The run was resumed at {journal.time_utc()}, after reading {len(stored)}."
            journal.log("gap", gap)
        with instruments:
            instruments.connect_guarded(writer.folder / layout.GUARD_LOG)
            _note_instruments(instruments, writer)
            if problems := list(
                range_problems(instruments, job.campaign, job.bench, job.prediction)
            ):
                raise InputError("\n".join(map(str, problems)))
            person = Person(observer.ask, job.wiring.turned_by_hand)
            rig = Rig(instruments, job.campaign, job.bench, journal, person)

            def progress(fraction: float) -> None:
                observer.progress(journal.procedure, fraction)

            yield Bench(rig, job.campaign, job.prediction, stored or (), progress), journal
            rig.transmitter.statuses()
    except BaseException as error:
        ending = error
        raise
    finally:
        try:
            _record_end(journal, instruments, job.wiring.clock, ending)
        finally:
            journal.transcript.close()
            writer.close()


def _note_instruments(instruments: Instruments, writer: RunWriter) -> None:
    """Store who they are; on a resume, insist that they are the same."""
    records = tuple(
        InstrumentRecord(name, c.resource, c.driver or "", **asdict(instruments.identities[name]))
        for name, c in instruments.connections.items()
    )
    for before, now in zip(writer.facts.instruments, records, strict=False):
        if (before.model, before.serial) != (now.model, now.serial):
            raise BenchFault(
                f"{now.name} is now {now.model} with serial number {now.serial}, and the run began "
                f"with {before.model} {before.serial}. Put that one back, or start a new run."
            )
    writer.update(instruments=records)


def _record_end(
    journal: Journal, instruments: Instruments, clock: Clock, error: BaseException | None
) -> None:
    status = "complete"
    if error is not None:
        status = "interrupted" if isinstance(error, KeyboardInterrupt | StopRequested) else "failed"
    # A full disk must not hide why the run ended; a run left as "running" opens as interrupted.
    with suppress(*(() if error is None else (BenchFault,))):
        journal.writer.update(
            status=status, ended_utc=journal.time_utc(), bench_time_s=clock.now_s()
        )
        if error is not None:
            if not isinstance(error, PimlabError | KeyboardInterrupt):
                journal.log("traceback", "".join(traceback.format_exception(error)))
            journal.log("error", f"The run ended on: {str(error) or type(error).__name__}")
        for outcome in instruments.outcomes:
            journal.log("rf-off", str(outcome))
        journal.log("end", f"The run is {status}.")

"""A run as a terminal sees it: a progress bar, questions, and the results or the failure."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import typer
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from ..errors import InputError, Interrupted, PimlabError
from ..review.report import write_report
from ..runs.run import Run, open_run
from ..runs.session import Observer, ask_on_console
from .output import complain, console, printable, say, say_json
from .run_view import show_run

LIMIT_NOT_MET = 4


class _Display:
    """A terminal that has gone away must not end a night's run, so its errors are dropped."""

    def __init__(self) -> None:
        self.folder: Path | None = None
        self._simulated, self._step = False, ""
        terminal = console(stderr=True)
        columns = TextColumn("{task.description}"), BarColumn(), TaskProgressColumn()
        self._bar = Progress(
            *columns,
            TimeElapsedColumn(),
            console=terminal,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
            disable=not terminal.is_terminal,
        )
        self._task = self._bar.add_task("connecting", total=1.0)

    def began(self, folder: Path, simulated: bool) -> None:
        self.folder, self._simulated = folder, simulated
        with suppress(OSError, SystemExit):
            say(f"{'SIMULATED run' if simulated else 'Run'} in {folder}", stderr=True)
            self._bar.start()

    def progress(self, step: str, fraction: float) -> None:
        label = f"{step} (simulated)" if self._simulated else step
        self._bar.update(self._task, description=label, completed=fraction)
        if self._bar.disable and step != self._step:
            with suppress(OSError, SystemExit):
                say(f"Step: {label}", stderr=True)
        self._step = step

    def ask(self, text: str) -> None:
        self.stop()
        ask_on_console(printable(text))
        self._bar.start()

    def stop(self) -> None:
        with suppress(OSError):
            self._bar.stop()


def watch(job: Callable[[Observer], Run], as_json: bool) -> None:
    display = _Display()
    try:
        try:
            run = job(Observer(display.ask, display.progress, display.began))
        finally:
            display.stop()
    except (PimlabError, Interrupted) as error:
        if display.folder is not None and not isinstance(error, InputError):
            error.add_note(f'The readings are kept. To go on: pimlab resume "{display.folder}"')
        complain(error)
        if display.folder is not None and as_json:
            with suppress(PimlabError, OSError, KeyboardInterrupt):
                say_json(open_run(display.folder).to_json())
        # Left to typer, every signal would exit as Ctrl-C does.
        raise typer.Exit(error.exit_status) from error
    try:
        write_report(run)
    except PimlabError as error:  # the results matter more than their report
        complain(error)
    show_run(run, as_json)
    if run.limit_met is False:
        raise typer.Exit(LIMIT_NOT_MET)

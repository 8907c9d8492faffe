"""Keeping reports and exports off the files that a run is made of."""

import filecmp
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ..errors import InputError
from ..runs.run import Run
from ..store import layout
from .output_file import check_output


def check_run_output(out: Path, suffixes: tuple[str, ...], runs: Iterable[Run]) -> None:
    """A run's other files are safe by their suffixes. An input is known by the run's copy of it."""
    check_output(out, suffixes)
    with suppress(OSError):
        folder = out.resolve().parent
        if folder.name == layout.INPUTS and (folder.parent / layout.DATABASE).exists():
            raise InputError.at(out, "", "this folder holds a run's inputs. Name another place.")
        copies = (copy for run in runs for copy in (run.folder / layout.INPUTS).iterdir())
        if out.exists() and any(filecmp.cmp(out, copy, shallow=False) for copy in copies):
            raise InputError.at(out, "", "this is one of the run's inputs. Name another file.")

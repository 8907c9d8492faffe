"""The failures that users are told about, each with its exit status."""

from collections.abc import Iterable
from difflib import get_close_matches
from os import PathLike


class PimlabError(Exception):
    """A failure whose message is all that a user needs."""

    exit_status = 1


class InputError(PimlabError):
    """A file or an argument is wrong."""

    exit_status = 2

    @classmethod
    def at(cls, file: str | PathLike[str], place: str, problem: str) -> "InputError":
        """`place` is a key or a line, or empty for the whole file; `problem` ends with the cure."""
        return cls(": ".join(part for part in (str(file), place, problem) if part))


class BenchFault(PimlabError):
    """An instrument, or the disk under a run, failed or refused."""

    exit_status = 3


class LinkFault(BenchFault):
    """An exchange timed out, broke off or came back garbled, so another try may work."""


class StopRequested(BenchFault):
    """A person ended the run: by `pimlab off`, at a front panel, or by not answering."""


class RfNotConfirmedOff(BenchFault):
    """A generator did not confirm that its RF is off."""


class Interrupted(KeyboardInterrupt, SystemExit):
    """A signal ended the run. Left uncaught, it ends a script with status 128 + the signal."""

    def __init__(self, signal_number: int) -> None:
        super().__init__(f"interrupted by signal {signal_number}")
        self.exit_status = self.code = 128 + signal_number


def suggest(word: str, choices: Iterable[str]) -> str:
    """The cure for a word that is not among the choices."""
    known = list(choices)
    close = get_close_matches(word.lower(), known, n=1)
    listing = f"Use one of: {', '.join(known)}." if known else "Remove it."
    return f"Did you mean {close[0]}? {listing}" if close else listing

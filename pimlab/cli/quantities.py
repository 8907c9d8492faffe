"""Quantities typed on the command line."""

from collections.abc import Collection, Sequence

from ..errors import InputError
from ..inputs import units


def quantity(option: str, written: str | None, dimension: units.Dimension) -> float | None:
    try:
        return None if written is None else dimension.parse(written)
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None


def frequencies_hz(option: str, words: Sequence[str]) -> list[float]:
    """A unit may follow its number after a space, and the last one may serve for all before it."""
    values: list[float] = []
    waiting: list[str] = []
    for word in (word.rstrip(",;") for word in words):
        digits = word.rstrip("HhZzKkMmGgTt ")
        waiting += [digits] if digits else []
        if unit := word[len(digits) :]:
            values += [
                quantity(option, f"{n}{unit}", units.FREQUENCY) or 0 for n in waiting or [""]
            ]
            waiting = []
    for word in waiting:
        quantity(option, word, units.FREQUENCY)  # says that it has no unit
    return values


def band_hz(option: str, words: Sequence[str]) -> tuple[float, float]:
    edges = frequencies_hz(option, words)
    if len(edges) != 2 or edges[0] >= edges[1]:
        raise InputError(f"{option}: give two frequencies, the lower first, like 14GHz 14.5GHz.")
    return edges[0], edges[1]


def split_lists(args: Sequence[str], options: Collection[str]) -> list[str]:
    """`--carriers A B` as `--carriers A --carriers B`, the only kind of list that typer reads."""
    split: list[str] = []
    current = None
    for arg in args:
        if arg.startswith("--") or arg == "-h":
            current = name if (name := arg.partition("=")[0]) in options else None
        elif current and split[-1] != current:
            split.append(current)
        split.append(arg)
    return split

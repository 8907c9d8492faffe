"""What a procedure is: a function of a bench, a prediction and keyword-only options."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

Procedure = Callable[..., None]
Planner = Callable[..., Sequence[Sequence[float]]]
P = TypeVar("P", bound=Procedure)


def retunes(planner: Planner) -> Callable[[P], P]:
    """Declare the frequencies that a procedure will tune to, so that they are checked first.

    `planner` takes the campaign, the bench file, the prediction and the procedure's options.
    """

    def declare(procedure: P) -> P:
        vars(procedure)["planner"] = planner
        return procedure

    return declare


def planned_tunings(procedure: Procedure, *inputs: Any, **options: Any) -> list[tuple[float, ...]]:
    planner = getattr(procedure, "planner", None)
    return [tuple(tuning) for tuning in planner(*inputs, **options)] if planner else []

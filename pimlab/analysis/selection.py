"""Which readings are evidence of what."""

import numpy as np
from numpy.typing import NDArray

from ..inputs.campaign import Campaign
from ..store.reading import Purpose, Readings

SEARCH_PROCEDURE = "dynamic-range"
RESIDUAL_PROCEDURE = "residual"


def sound(rows: Readings) -> Readings:
    return rows.compress(
        (rows["overloaded"] != 1) & (rows["unlevelled"] != 1) & ~has(rows, Purpose.VOID)
    )


def has(rows: Readings, *purposes: Purpose) -> NDArray[np.bool_]:
    return np.asarray(np.any([rows["purpose"] == purpose.value for purpose in purposes], axis=0))


def of(rows: Readings, signal: str) -> Readings:
    return rows.compress(rows["signal"] == signal)


def at_angle(rows: Readings, angle_deg: float) -> Readings:
    return rows.compress(np.abs(rows["angle_deg"] - angle_deg) < 1e-3)


def nominal(rows: Readings, *purposes: Purpose) -> Readings:
    """Readings with RF on, at the campaign's power and frequencies."""
    as_planned = rows["rf_on"] & (rows["backoff_db"] == 0) & ~rows["retuned"]
    return rows.compress(
        as_planned & has(rows, *(purposes or (Purpose.PATTERN, Purpose.BEST_ANGLE)))
    )


def since_prompt(rows: Readings, campaign: Campaign, step: int) -> Readings:
    """Readings up to `step` of the same set-up: a person may have changed it at a prompt."""
    prompts = [n for n, entry in enumerate(campaign.steps[:step], 1) if entry.prompt is not None]
    return rows.compress((rows["step"] >= max(prompts, default=0)) & (rows["step"] <= step))


def headline(rows: Readings, campaign: Campaign, signal: str) -> Readings:
    """The readings behind a signal's figures: its last search, or else its last set-up."""
    own = nominal(of(rows, signal))
    if not len(own):
        return rows[:0]
    searched = own[own["procedure"] == SEARCH_PROCEDURE]
    if len(searched):
        return rows.compress(rows["step"] == searched["step"].max())
    return since_prompt(rows, campaign, int(own["step"].max()))

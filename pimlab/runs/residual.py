"""The residual run that a campaign cites."""

import math

from ..analysis.selection import RESIDUAL_PROCEDURE
from ..errors import InputError
from ..inputs.campaign import Campaign
from .run import open_run

_SAME_POWER_DB = 0.1


def cited_residual_dbm(campaign: Campaign, *, simulated: bool) -> dict[str, float]:
    """By product: the set-up's own level, or its floor. Empty if no run is cited."""
    steps = {step.procedure for step in campaign.steps}
    if campaign.measure.residual is None or steps == {RESIDUAL_PROCEDURE}:
        return {}

    def refuse(problem: str) -> InputError:
        return campaign.source.error("measure.residual", problem)

    try:
        run = open_run(campaign.source.locate(campaign.measure.residual))
    except InputError as error:
        raise refuse(str(error)) from error
    if run.status != "complete" or run.campaign.steps[0].procedure != RESIDUAL_PROCEDURE:
        raise refuse(f'{run.folder} is no finished residual run. Cite one of procedure "residual".')
    if run.simulated and not simulated:
        raise refuse(f"{run.folder} is simulated. Cite a measured residual run.")
    if run.campaign.frequencies_hz != campaign.frequencies_hz or any(
        theirs.power_dbm < ours.power_dbm - _SAME_POWER_DB
        for theirs, ours in zip(run.campaign.carriers, campaign.carriers, strict=True)
    ):
        raise refuse(f"{run.folder} had other or weaker carriers. Measure it with this campaign's.")
    levels_dbm = {
        product.coefficients: max(
            result.highest_level_dbm or -math.inf, result.floor_dbm or -math.inf
        )
        for product, result in zip(run.prediction.products, run.findings.products, strict=True)
    }
    if missing := [p.name for p in campaign.products if p.coefficients not in levels_dbm]:
        raise refuse(f"{run.folder} lacks {', '.join(missing)}. Measure it with these products.")
    cited = {product.name: levels_dbm[product.coefficients] for product in campaign.products}
    return {name: level_dbm for name, level_dbm in cited.items() if math.isfinite(level_dbm)}

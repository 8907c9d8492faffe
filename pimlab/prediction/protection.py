"""The level at every input that a bench file protects with a `max_input`."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..inputs.bench_file import BenchFile
from ..inputs.campaign import Campaign
from .receive_path import gains_to_inputs_db


@dataclass(frozen=True)
class Input:
    key: str  # in the bench file
    name: str
    level_dbm: float
    max_input_dbm: float


def generator_levels_dbm(campaign: Campaign, bench: BenchFile) -> list[float]:
    """What each generator must give for its carrier's power at the feed."""
    return [
        carrier.power_dbm - generator.gain_at(carrier.frequency_hz)
        for carrier, generator in zip(campaign.carriers, bench.generators, strict=False)
    ]


def transmit_inputs(campaign: Campaign, bench: BenchFile) -> list[Input]:
    inputs = []
    for index, level_dbm in enumerate(generator_levels_dbm(campaign, bench)):
        for number, stage in enumerate(bench.generators[index].path, 1):
            if stage.max_input_dbm is not None:
                key = f"generators[{index + 1}].path[{number}]"
                name = f"{stage.name or key} of f{index + 1}"
                inputs.append(Input(key, name, level_dbm, stage.max_input_dbm))
            level_dbm += stage.gain_at(campaign.frequencies_hz[index])
    return inputs


def receive_inputs(
    campaign: Campaign, bench: BenchFile, carriers_dbm: NDArray[np.float64]
) -> list[Input]:
    """At the worst angle. `carriers_dbm` is at the horn's port: carriers by angles."""
    inputs = []
    for role, analyzer in bench.analyzers.items():
        gains_db = np.array([gains_to_inputs_db(analyzer, f) for f in campaign.frequencies_hz])
        highest_mw = (10 ** (gains_db.T / 10) @ 10 ** (carriers_dbm / 10)).max(axis=1)
        places = [
            (key := f"{role}.path[{number}]", stage.name or key, stage.max_input_dbm)
            for number, stage in enumerate(analyzer.path, 1)
        ] + [(role, role, analyzer.max_input_dbm)]
        inputs += [
            Input(key, name, float(10 * np.log10(max(power_mw, 1e-30))), max_input_dbm)
            for (key, name, max_input_dbm), power_mw in zip(places, highest_mw, strict=True)
            if max_input_dbm is not None
        ]
    return inputs

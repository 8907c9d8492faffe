"""The keys of `[simulation]`: a truth that only the simulator may read."""

from .toml_file import Table


class Simulation(Table):
    seed: int = 0

"""A path element's measured gain against frequency."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class LossTable:
    path: Path

    def gain_db(self, frequency_hz: float) -> float:
        """Interpolated, negative for a loss. Raises InputError outside the table."""
        raise NotImplementedError


def read_loss_table(path: Path) -> LossTable:
    raise NotImplementedError

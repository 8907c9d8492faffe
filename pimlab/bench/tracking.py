"""Where the tones really are, when 10 MHz references are not locked together."""

import math
from dataclasses import dataclass

from ..store.reading import Reading

_WANDER_HZ_PER_S = 0.5  # assumed of an unlocked carrier
_LOCKED_WITHIN_HZ = 2.0


@dataclass(frozen=True)
class Offset:
    """A tone's distance from its nominal frequency, as one analyzer sees it."""

    hz: float = 0.0
    doubt_hz: float = math.inf
    at_s: float = 0.0

    @property
    def unlocked(self) -> bool:
        return abs(self.hz) > max(self.doubt_hz, _LOCKED_WITHIN_HZ)

    def aged(self, now_s: float) -> "Offset":
        wander_hz = _WANDER_HZ_PER_S * (now_s - self.at_s) if self.unlocked else 0.0
        return Offset(self.hz, self.doubt_hz + wander_hz, now_s)

    def after(self, reading: Reading) -> "Offset":
        """The better of what was known and what a reading of the tone shows."""
        if reading.offset_hz is None or reading.rbw_hz is None or reading.noise_dbm is None:
            return self
        now_s = reading.bench_time_s or 0.0
        snr = 10 ** ((reading.level_dbm - reading.noise_dbm) / 10)
        seen = Offset(reading.offset_hz, reading.rbw_hz * max(0.05, 2 / math.sqrt(snr)), now_s)
        known = self.aged(now_s)
        agree = abs(seen.hz - known.hz) <= 2 * (seen.doubt_hz + known.doubt_hz)
        return self if agree and known.doubt_hz < seen.doubt_hz else seen


def combine(coefficients: tuple[int, ...], offsets: list[Offset]) -> Offset:
    """A product's offset: reference errors add like the frequencies, the analyzer's too."""
    pairs = [(m, offset) for m, offset in zip(coefficients, offsets, strict=True) if m]
    return Offset(sum(m * o.hz for m, o in pairs), sum(abs(m) * o.doubt_hz for m, o in pairs))

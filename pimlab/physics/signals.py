"""What a reflector radiates: a carrier's currents, or a product's."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .frame import Complex, Real, wavenumber
from .horns import Horn, Numbers
from .nonlinear import product_field
from .surfaces import Facets


@dataclass(frozen=True, eq=False)
class Signal:
    """Σ mᵢ fᵢ of the tones that some feeds send. A carrier is one feed with m = 1."""

    feeds: tuple[Horn, ...]
    tones_hz: tuple[float, ...]
    powers_dbm: tuple[float, ...]
    coefficients: tuple[int, ...] = (1,)
    pim_slope: float = 1.0

    @property
    def frequency_hz(self) -> float:
        return sum(m * f for m, f in zip(self.coefficients, self.tones_hz, strict=True))

    @property
    def wavenumber(self) -> float:
        return wavenumber(self.frequency_hz)

    @property
    def order(self) -> int:
        return sum(abs(m) for m in self.coefficients)

    @property
    def is_product(self) -> bool:
        return self.order > 1

    @property
    def envelope_slope(self) -> float:
        """The spatial frequencies that the feeds' tapers add to the phase's, in rad/m."""
        sharpest = max(
            0 if feed.far_field else math.sqrt(feed.pattern.gain) / feed.distance_m
            for feed in self.feeds
        )
        return 2 * sharpest * math.sqrt(max(self.pim_slope, self.order))

    def turned(self, angle_deg: float) -> "Signal":
        return replace(self, feeds=tuple(feed.turned(angle_deg) for feed in self.feeds))

    def incident(self, points_m: Real, turn_deg: Real | float = 0.0) -> Real:
        """Σ mᵢ kᵢ at each point, over the signal's own wavenumber."""
        terms = zip(self.coefficients, self.tones_hz, self.feeds, strict=True)
        total = sum(m * f * feed.rays(points_m, turn_deg) for m, f, feed in terms if m)
        return np.asarray(total / max(self.frequency_hz, 1e-3))

    def sources(self, facets: Facets) -> Complex:
        """Current times area: electric for a carrier, and magnetic, n × E, for a product."""
        currents, phase = [], np.zeros(len(facets))
        for feed, tone_hz, power_dbm, m in zip(
            self.feeds, self.tones_hz, self.powers_dbm, self.coefficients, strict=True
        ):
            current, paths_m = feed.currents(facets)
            currents.append(current * 10 ** (power_dbm / 20))
            phase -= m * wavenumber(tone_hz) * paths_m
        source: Numbers = currents[0]
        if self.is_product:
            normals = facets.normals
            field = product_field(np.array(currents), normals, self.coefficients, self.pim_slope)
            source = np.cross(normals, field)
        return np.asarray(source * (facets.areas_m2 * np.exp(1j * phase))[:, None])

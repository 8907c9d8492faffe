"""Which products fall in a receive band, and which of them fall on something else."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import InputError
from ..inputs.units import format_frequency
from ..physics.product_search import (
    CLASH_HZ,
    MAX_LISTED,
    Band,
    highest_order,
    lowest_order,
    products_in_band,
)
from ..physics.products import MAX_CARRIERS, MAX_ORDER, Product

_USUAL_ORDER = 15
_NAMES_SHOWN = 5
_CLASHES_SHOWN = 20


@dataclass(frozen=True)
class ListedProduct:
    name: str
    frequency_hz: float
    coefficients: tuple[int, ...]
    order: int
    harmonic: int


@dataclass(frozen=True)
class FrequencyPlan:
    carriers_hz: tuple[float, ...]
    receive_band_hz: Band
    max_order: int  # the highest that was tried
    lowest_order: int | None
    products: tuple[ListedProduct, ...]
    warnings: tuple[str, ...]


def plan_for_carriers(
    carriers_hz: Sequence[float], band_hz: Band, max_order: int | None = None
) -> FrequencyPlan:
    if not 1 <= len(carriers_hz) <= MAX_CARRIERS:
        raise InputError(f"--carriers: there are {len(carriers_hz)}. Give 1 to {MAX_CARRIERS}.")
    if len(set(carriers_hz)) < len(carriers_hz):
        raise InputError("--carriers: a frequency stands twice. Give each carrier its own.")
    usual = min(_USUAL_ORDER, highest_order(len(carriers_hz), MAX_LISTED))
    max_order = _checked(usual if max_order is None else max_order)
    try:
        products = products_in_band(carriers_hz, band_hz, max_order)
    except ValueError as error:
        raise InputError(f"--max-order: {error}") from None
    return _plan(carriers_hz, band_hz, max_order, products)


def plan_for_band(transmit_hz: Band, band_hz: Band, max_order: int | None = None) -> FrequencyPlan:
    """The lowest order that any carriers in the transmit band can put in the receive band."""
    max_order = _checked(MAX_ORDER if max_order is None else max_order)
    landing = lowest_order(transmit_hz, band_hz)
    if landing is None or landing.product.order > max_order:
        return _plan((), band_hz, max_order, [])
    return _plan(landing.carriers_hz, band_hz, max_order, [landing.product])


def _checked(max_order: int) -> int:
    if not 2 <= max_order <= MAX_ORDER:
        raise InputError(f"--max-order: {max_order} is out of range. Use 2 to {MAX_ORDER}.")
    return max_order


def _plan(
    carriers_hz: Sequence[float], band_hz: Band, max_order: int, products: Sequence[Product]
) -> FrequencyPlan:
    listed = tuple(
        ListedProduct(p.name, p.frequency_hz(carriers_hz), p.coefficients, p.order, p.harmonic)
        for p in products
    )
    lowest = min((product.order for product in products), default=None)
    warnings = tuple(clashes(carriers_hz, products))
    return FrequencyPlan(tuple(carriers_hz), band_hz, max_order, lowest, listed, warnings)


def clashes(carriers_hz: Sequence[float], products: Sequence[Product]) -> list[str]:
    """A warning for each frequency that a product shares with a carrier or another product."""
    signals = [(hz, False, f"f{number}") for number, hz in enumerate(carriers_hz, 1)]
    signals += [
        (abs(product.frequency_hz(carriers_hz)), True, product.name) for product in products
    ]
    groups: list[list[tuple[float, bool, str]]] = []
    for signal in sorted(signals, key=lambda signal: signal[0]):
        if not groups or signal[0] - groups[-1][-1][0] > CLASH_HZ:
            groups.append([])
        groups[-1].append(signal)
    warnings = []
    for group in (group for group in groups if len(group) > 1):
        carriers = [name for _, is_product, name in group if not is_product]
        names = [name for _, is_product, name in group if is_product]
        if not names:
            continue
        place = f"the carrier {carriers[0]}" if carriers else names.pop()
        more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
        warnings.append(
            f"{', '.join(names[:_NAMES_SHOWN])}{more} {'fall' if len(names) > 1 else 'falls'} on "
            f"{place} at {format_frequency(group[0][0])}, so an analyzer cannot tell them apart. "
            "Move a carrier."
        )
    if len(warnings) > _CLASHES_SHOWN:
        warnings[_CLASHES_SHOWN:] = [f"{len(warnings) - _CLASHES_SHOWN} more frequencies clash."]
    return warnings

"""Intermodulation products: their names, orders and frequencies."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

MAX_CARRIERS = 16
MAX_ORDER = 51

_TERM = re.compile(r"([+-]?)(?:([0-9]{1,6})[*x×·]?)?f_?([0-9]{1,6})")


@dataclass(frozen=True)
class Product:
    """The product Σ mᵢ fᵢ, with signs chosen so that its frequency is positive."""

    name: str
    coefficients: tuple[int, ...]

    @property
    def order(self) -> int:
        return sum(abs(m) for m in self.coefficients)

    @property
    def harmonic(self) -> int:
        return abs(sum(self.coefficients))

    def frequency_hz(self, carriers_hz: Sequence[float]) -> float:
        return sum(m * f for m, f in zip(self.coefficients, carriers_hz, strict=True))


def parse_product(name: str, carriers_hz: Sequence[float]) -> Product:
    """Read a name as people type it, such as `2*F2 - F1`. Raises ValueError with the cure."""
    text = re.sub("[−–]", "-", "".join(name.split()).lower())
    terms = list(_TERM.finditer(text))
    if not terms or "".join(t[0] for t in terms) != text or not all(t[1] for t in terms[1:]):
        raise ValueError(f'"{name}" is not a product. Write it like "2f2-f1" or "f1+f2-f3".')
    coefficients = [0] * len(carriers_hz)
    for sign, count, carrier in (term.groups() for term in terms):
        if not 1 <= int(carrier) <= len(carriers_hz):
            raise ValueError(
                f'"{name}" names f{carrier}. Use the carriers f1 to f{len(carriers_hz)}.'
            )
        coefficients[int(carrier) - 1] += int(sign + (count or "1"))
    product = Product(name, tuple(coefficients))
    if not 2 <= product.order <= MAX_ORDER:
        raise ValueError(f'"{name}" has order {product.order}. Use orders 2 to {MAX_ORDER}.')
    frequency_hz = product.frequency_hz(carriers_hz)
    if abs(frequency_hz) < 1:
        raise ValueError(f'"{name}" falls at 0 Hz. Choose another product or other carriers.')
    return product if frequency_hz > 0 else Product(name, tuple(-m for m in coefficients))

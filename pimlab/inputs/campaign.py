"""The campaign file: the object under test, and what to measure on it."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    model_validator,
)

from ..physics.product_search import products_in_band
from ..physics.products import MAX_CARRIERS, MAX_ORDER, Product, parse_product
from . import units
from .fields import (
    Angle,
    AngleRange,
    AntennaGain,
    Band,
    Decibels,
    Frequency,
    Length,
    Loss,
    Point,
    Power,
    Size,
)
from .simulation import Simulation
from .toml_file import NamedFile, Source, Table, WrongKey, key_of, parse

MAX_PRODUCTS = 100

_KEYS_OF_SHAPE = {
    "plane": ("width", "height", "diameter"),
    "paraboloid": ("diameter", "focal_length", "offset"),
    "surface": ("file", "unit", "diameter", "width", "height"),
}
_EXAMPLES = {"diameter": "1 m", "width": "0.3 m", "height": "0.3 m", "focal_length": "0.8 m"} | {
    "file": "dish.sfc",
    "distance": "2 m",
    "taper": "-12 dB",
    "taper_angle": "30 deg",
    "pattern": "horn.cut",
}

_POLARISATIONS_DEG = {"vertical": 0.0, "v": 0.0, "y": 0.0, "horizontal": 90.0, "h": 90.0, "x": 90.0}


def _polarisation_deg(written: object) -> float:
    try:
        return _POLARISATIONS_DEG[str(written).strip().lower()]
    except KeyError:
        if any(character.isdigit() for character in str(written)):
            return units.ANGLE.parse(written)
        raise ValueError(
            f'"{written}" is unknown. Use "vertical", "horizontal" or a tilt such as "45 deg".'
        ) from None


Polarisation = Annotated[float, BeforeValidator(_polarisation_deg)]
Elevation = Annotated[Angle, Field(gt=-90, lt=90)]
_ANY_CASE = BeforeValidator(
    lambda written: written.strip().lower() if isinstance(written, str) else written
)


def _length_unit(written: str) -> str:
    units.LENGTH.convert(1, written.strip())
    return written.strip()


def _given(table: Table) -> set[str]:
    return {key_of(name) for name in table.model_fields_set}


def _require(given: set[str], *keys: str) -> None:
    for key in keys:
        if key not in given:
            raise WrongKey(key, f'this is missing. Add it, like "{_EXAMPLES[key]}".')


def _either(given: set[str], *ways: tuple[str, ...]) -> None:
    """Keys of only one of the ways to say a thing may stand."""
    used = [next(key for key in way if key in given) for way in ways if given & set(way)]
    if len(used) > 1:
        raise WrongKey(used[1], f"this does not go with {used[0]}. Remove one of them.")


class Reflector(Table):
    shape: Annotated[Literal["plane", "paraboloid", "surface"], _ANY_CASE]
    width_m: Size | None = None
    height_m: Size | None = None
    diameter_m: Size | None = None
    focal_length_m: Size | None = None
    offset_m: Length = 0.0
    file: NamedFile | None = None
    unit: Annotated[str, AfterValidator(_length_unit)] | None = None
    pim_slope: float = Field(2.5, gt=1, le=9)

    @model_validator(mode="after")
    def _fits_shape(self) -> Self:
        given, own = _given(self), _KEYS_OF_SHAPE[self.shape]
        for key in sorted(given - {"shape", "pim_slope", *own}):
            raise WrongKey(key, f"a {self.shape} has no such key. Use: {', '.join(own)}.")
        _either(given, ("diameter",), ("width", "height"))
        if self.shape == "paraboloid":
            _require(given, "diameter", "focal_length")
        elif given & {"width", "height"} or (self.shape == "plane" and "diameter" not in given):
            _require(given, "width", "height")
        if self.shape == "surface":
            _require(given, "file")
        return self


class Feed(Table):
    position_m: Point | None = None
    azimuth_deg: Angle = 0.0
    elevation_deg: Elevation = 0.0
    distance_m: Size | None = None
    gain_dbi: AntennaGain | None = None
    taper_db: Decibels | None = None
    taper_angle_deg: Annotated[Angle, Field(ge=0.1, lt=180)] | None = None
    pattern: NamedFile | None = None
    pattern_set: int | None = Field(None, ge=1)  # which of the file's frequencies
    aim_m: Point | None = None
    polarisation_deg: Polarisation = 0.0
    far_field: bool = False

    @model_validator(mode="after")
    def _placed_and_shaped(self) -> Self:
        given = _given(self)
        _either(given, ("position",), ("azimuth", "elevation", "distance"))
        _either(given, ("gain",), ("taper", "taper_angle"), ("pattern", "pattern_set"))
        if not given & {"position", "azimuth", "elevation", "distance"}:
            raise WrongKey(
                "position",
                'this is missing. Add it, like ["60 mm", "0 m", "1 m"], or azimuth and distance.',
            )
        if "position" not in given:
            _require(given, "distance")
        if given & {"taper", "taper_angle"}:
            _require(given, "taper", "taper_angle")
        elif given & {"pattern", "pattern_set"}:
            _require(given, "pattern")
        elif "gain" not in given:
            raise WrongKey(
                "gain", 'this is missing. Add it, like "18 dBi", or a taper or a pattern.'
            )
        return self


class Carrier(Table):
    frequency_hz: Frequency
    power_dbm: Power
    feed: Feed


class Receiver(Table):
    distance_m: Size
    gain_dbi: AntennaGain
    azimuth_deg: Angle = 0.0
    elevation_deg: Elevation = 0.0
    polarisation_deg: Polarisation = 0.0
    far_field: bool = False


@dataclass(frozen=True)
class Limit:
    value: float
    unit: Literal["dBc", "dBm"]


def _limit(written: object) -> Limit:
    if "dbm" in str(written).lower() or str(written).lower().endswith("w"):
        return Limit(units.POWER.parse(written), "dBm")
    try:
        return Limit(units.CARRIER_RATIO.parse(written), "dBc")
    except ValueError as error:
        raise ValueError(f"{error} A limit may also be in dBm.") from None


class Measure(Table):
    products: tuple[str, ...] = Field((), max_length=MAX_PRODUCTS)
    receive_band_hz: Band | None = None
    max_order: int = Field(7, ge=2, le=MAX_ORDER)
    mount: Annotated[Literal["receiver", "antenna", "reflector"], _ANY_CASE]
    travel_deg: AngleRange
    pointing_tolerance_deg: Annotated[Angle, Field(ge=0, le=10)] = 0.1
    max_loss_db: Loss = 3.0
    stray_level_db: Annotated[Decibels, Field(lt=0)] = -50.0
    limit: Annotated[Limit, BeforeValidator(_limit)] | None = None
    residual: str | None = None

    @model_validator(mode="after")
    def _names_products(self) -> Self:
        _either(_given(self), ("products",), ("receive_band", "max_order"))
        if not self.products and self.receive_band_hz is None:
            raise WrongKey(
                "products", 'name at least one, like ["2f2-f1"], or give a receive_band instead.'
            )
        for name in self.products:
            if self.products.count(name) > 1:
                raise WrongKey("products", f'"{name}" stands twice. Keep one.')
        if self.travel_deg[1] - self.travel_deg[0] > 360:
            raise WrongKey("travel", "this is more than a whole turn. Use at most 360 deg.")
        return self


class Step(Table):
    """The keys beyond these are the procedure's options, checked against its signature."""

    model_config = ConfigDict(extra="allow")

    procedure: str
    prompt: str | None = None
    products: tuple[str, ...] = ()

    @property
    def options(self) -> dict[str, Any]:
        return dict(self.model_extra or {})


class Campaign(Table):
    """A checked campaign file. Quantities are in the unit that ends their name."""

    name: str = ""
    reflector: Reflector
    carriers: tuple[Carrier, ...] = Field(min_length=1, max_length=MAX_CARRIERS)
    receiver: Receiver
    measure: Measure
    steps: tuple[Step, ...] = Field((Step(procedure="dynamic-range"),), min_length=1)
    simulation: Simulation = Field(default_factory=lambda: Simulation.model_validate({}))

    _source: Source = PrivateAttr()
    _products: tuple[Product, ...] = PrivateAttr()

    @model_validator(mode="after")
    def _distinct_carriers(self) -> Self:
        for number, frequency_hz in enumerate(self.frequencies_hz, 1):
            if (first := self.frequencies_hz.index(frequency_hz) + 1) < number:
                problem = f"f{first} has this frequency too. Give each carrier its own."
                raise WrongKey(f"carriers[{number}].frequency", problem)
        return self

    @model_validator(mode="after")
    def _resolve_products(self) -> Self:
        if self.measure.receive_band_hz is not None:
            self._products = self._products_in(self.measure.receive_band_hz)
            return self
        try:
            names = self.measure.products
            self._products = tuple(parse_product(name, self.frequencies_hz) for name in names)
        except ValueError as error:
            raise WrongKey("measure.products", str(error)) from None
        return self

    def _products_in(self, band_hz: tuple[float, float]) -> tuple[Product, ...]:
        max_order = self.measure.max_order
        try:
            products = products_in_band(self.frequencies_hz, band_hz, max_order)
        except ValueError as error:
            raise WrongKey("measure.max_order", str(error)) from None
        if not products:
            raise WrongKey(
                "measure.receive_band",
                f"no product up to order {max_order} falls in it. Raise max_order, or find "
                "carriers that make one with `pimlab products --transmit-band`.",
            )
        if len(products) > MAX_PRODUCTS:
            raise WrongKey(
                "measure.max_order",
                f"{len(products)} products fall in the band, and the limit is {MAX_PRODUCTS}. "
                "Lower this, or name the products.",
            )
        return tuple(products)

    @property
    def source(self) -> Source:
        return self._source

    @property
    def title(self) -> str:
        return self.name or self._source.path.stem

    @property
    def products(self) -> tuple[Product, ...]:
        return self._products

    @property
    def carrier_names(self) -> tuple[str, ...]:
        return tuple(f"f{number}" for number in range(1, len(self.carriers) + 1))

    @property
    def frequencies_hz(self) -> tuple[float, ...]:
        return tuple(carrier.frequency_hz for carrier in self.carriers)

    def retuned(self, frequencies_hz: Sequence[float]) -> Self:
        """The same campaign and products, with the carriers at other frequencies."""
        carriers = tuple(
            carrier.model_copy(update={"frequency_hz": frequency_hz})
            for carrier, frequency_hz in zip(self.carriers, frequencies_hz, strict=True)
        )
        return self.model_copy(update={"carriers": carriers})

    def with_feeds(self, feeds: Sequence[Feed]) -> Self:
        pairs = zip(self.carriers, feeds, strict=True)
        carriers = tuple(carrier.model_copy(update={"feed": feed}) for carrier, feed in pairs)
        return self.model_copy(update={"carriers": carriers})

    def with_products(self, products: Sequence[Product]) -> Self:
        campaign = self.model_copy()
        campaign._products = tuple(products)
        return campaign


def parse_campaign(source: Source) -> Campaign:
    campaign = parse(Campaign, source)
    campaign._source = source
    return campaign


def load_campaign(path: str | PathLike[str]) -> Campaign:
    """Read and check a campaign file. Raises `InputError` with the key and the cure."""
    return parse_campaign(Source.read(Path(path)))

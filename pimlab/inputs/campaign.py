"""The campaign file: the object under test, and what to measure on it."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    model_validator,
)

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
from .toml_file import NamedFile, Source, Table, WrongKey, parse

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


class Reflector(Table):
    shape: Literal["plane", "paraboloid", "surface"]
    width_m: Size | None = None
    height_m: Size | None = None
    diameter_m: Size | None = None
    focal_length_m: Size | None = None
    offset_m: Length = 0.0
    file: NamedFile | None = None
    unit: str | None = None
    pim_slope: float = Field(2.5, gt=1, le=9)


class Feed(Table):
    position_m: Point | None = None
    azimuth_deg: Angle = 0.0
    elevation_deg: Angle = 0.0
    distance_m: Size | None = None
    gain_dbi: AntennaGain | None = None
    taper_db: Decibels | None = None
    taper_angle_deg: Angle | None = None
    pattern: NamedFile | None = None
    aim_m: Point | None = None
    polarisation_deg: Polarisation = 0.0
    far_field: bool = False


class Carrier(Table):
    frequency_hz: Frequency
    power_dbm: Power
    feed: Feed


class Receiver(Table):
    distance_m: Size
    gain_dbi: AntennaGain
    azimuth_deg: Angle = 0.0
    elevation_deg: Angle = 0.0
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
    products: tuple[str, ...] = ()
    receive_band_hz: Band | None = None
    max_order: int = Field(7, ge=2, le=MAX_ORDER)
    mount: Literal["receiver", "antenna", "reflector"]
    travel_deg: AngleRange
    pointing_tolerance_deg: Annotated[Angle, Field(ge=0, le=10)] = 0.1
    max_loss_db: Loss = 3.0
    stray_level_db: Annotated[Decibels, Field(lt=0)] = -50.0
    limit: Annotated[Limit, BeforeValidator(_limit)] | None = None
    residual: str | None = None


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
    simulation: Simulation = Field(default_factory=Simulation)

    _source: Source = PrivateAttr()
    _products: tuple[Product, ...] = PrivateAttr()

    @model_validator(mode="after")
    def _resolve_products(self) -> Self:
        try:
            names = self.measure.products
            self._products = tuple(parse_product(name, self.frequencies_hz) for name in names)
        except ValueError as error:
            raise WrongKey("measure.products", str(error)) from None
        return self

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


def parse_campaign(source: Source) -> Campaign:
    campaign = parse(Campaign, source)
    campaign._source = source
    return campaign


def load_campaign(path: str | PathLike[str]) -> Campaign:
    """Read and check a campaign file. Raises `InputError` with the key and the cure."""
    return parse_campaign(Source.read(Path(path)))

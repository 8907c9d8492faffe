"""The bench file: a lab's instruments, their limits and the paths between them."""

from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from .. import plugins
from ..errors import suggest
from .fields import Angle, AngleRange, Band, Decibels, Duration, Loss, Power
from .loss_table import LossTable, read_loss_table
from .toml_file import NamedFile, Source, Table, WrongKey, parse


def _list_of_bands(written: Any) -> Any:
    one_band = isinstance(written, list) and written and not isinstance(written[0], list)
    return [written] if one_band else written


class Stage(Table):
    """One element of a path: an amplifier, a cable, a filter or a pad."""

    name: str = ""
    gain_db: Decibels | None = None
    loss_db: Loss | None = None
    file: NamedFile | None = None
    passband_hz: Annotated[tuple[Band, ...], BeforeValidator(_list_of_bands)] = ()
    rejection_db: Loss | None = None
    measured: bool = False  # `rejection` is the measured loss at each carrier, not a minimum
    noise_figure_db: Loss | None = None
    iip3_dbm: Power | None = None
    max_input_dbm: Power | None = None
    band_hz: Band | None = None
    max_output_dbm: Power | None = None
    warm_up_s: Duration = 0.0

    @model_validator(mode="after")
    def _one_gain(self) -> Self:
        given = [self.gain_db, self.loss_db, self.file]
        count = len(given) - given.count(None)
        if count > 1 or (count == 0 and not self.passband_hz):
            raise ValueError("give exactly one of gain, loss and file.")
        if self.passband_hz and self.rejection_db is None and self.file is None:
            raise WrongKey("rejection", 'a filter needs this or a file. Add it, like "70 dB".')
        if self.rejection_db is not None and not self.passband_hz and self.file is None:
            raise WrongKey("passband", 'a filter needs this. Add it, like ["14 GHz", "14.5 GHz"].')
        return self

    @cached_property
    def table(self) -> LossTable | None:
        return None if self.file is None else read_loss_table(self.file)

    @property
    def bands_hz(self) -> tuple[tuple[float, float], ...]:
        """Where it is meant to work: a filter's passbands or an amplifier's band. Empty if all."""
        return self.passband_hz or ((self.band_hz,) if self.band_hz else ())

    def passes(self, frequency_hz: float) -> bool:
        bands = self.bands_hz
        return not bands or any(low <= frequency_hz <= high for low, high in bands)

    def gain_at(self, frequency_hz: float) -> float:
        """In dB. In a stop band with no table, this is only as good as `rejection`."""
        if self.table is not None:
            return self.table.gain_db(frequency_hz)
        if self.passband_hz and not self.passes(frequency_hz):
            return -(self.rejection_db or 0.0)
        return (self.gain_db or 0.0) - (self.loss_db or 0.0)

    def known_at(self, frequency_hz: float) -> bool:
        """Whether `gain_at` is good enough to give a level."""
        return self.file is not None or self.measured or self.passes(frequency_hz)


class InstrumentEntry(Table):
    resource: str = ""
    driver: str | None = None
    timeout_s: Annotated[Duration, Field(gt=0, le=600)] = 3.0
    baud_rate: int | None = Field(None, gt=0)

    @model_validator(mode="after")
    def _reachable(self) -> Self:
        if not self.resource and self.driver != "manual":
            raise WrongKey("resource", 'this is missing. Add it, like "TCPIP::host::5025::SOCKET".')
        return self


class PathEntry(InstrumentEntry):
    path: tuple[Stage, ...] = ()

    def gain_at(self, frequency_hz: float) -> float:
        return sum(stage.gain_at(frequency_hz) for stage in self.path)

    def passes(self, frequency_hz: float) -> bool:
        return all(stage.passes(frequency_hz) for stage in self.path)

    def known_at(self, frequency_hz: float) -> bool:
        return all(stage.known_at(frequency_hz) for stage in self.path)


class GeneratorEntry(PathEntry):
    """`path` runs from the generator to the feed."""

    max_level_dbm: Power


class AnalyzerEntry(PathEntry):
    """`path` runs from the receive horn's port to the analyzer."""

    max_input_dbm: Power


class PositionerEntry(InstrumentEntry):
    limits_deg: AngleRange
    address: Annotated[str, BeforeValidator(str), Field(pattern="^[A-Za-z0-9]{1,8}$")] | None = None
    overshoot_deg: Annotated[Angle, Field(ge=0, le=20)] = 1.0  # must exceed the backlash


class StatedUncertainty(Table):
    """Half-widths at 95 %. What is left out takes a default, shown as an assumption."""

    repeatability_db: Loss | None = None
    pointing_deg: Annotated[Angle, Field(ge=0)] | None = None
    linearity_db: Loss | None = None
    path_db: Loss | None = None
    noise_db: Loss | None = None
    residual_db: Loss | None = None


class BenchFile(Table):
    """A checked bench file. Quantities are in the unit that ends their name."""

    name: str = ""
    visa_library: str = ""
    simulated: bool = False
    clock_speed: float = Field(1.0, gt=0)  # how much faster a served simulation's time runs
    generators: tuple[GeneratorEntry, ...] = Field(min_length=1)
    analyzer: AnalyzerEntry
    carrier_analyzer: AnalyzerEntry | None = None
    positioner: PositionerEntry
    uncertainty: StatedUncertainty = Field(default_factory=StatedUncertainty)

    _source: Source = PrivateAttr()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.clock_speed != 1 and not self.simulated:
            raise WrongKey("clock_speed", "only a simulated bench has this. Remove it.")
        return self

    @property
    def source(self) -> Source:
        return self._source

    @property
    def carrier_reader(self) -> AnalyzerEntry:
        """The analyzer that reads the carriers."""
        return self.carrier_analyzer or self.analyzer

    @property
    def analyzers(self) -> dict[str, AnalyzerEntry]:
        extra = {"carrier_analyzer": self.carrier_analyzer} if self.carrier_analyzer else {}
        return {"analyzer": self.analyzer} | extra

    @property
    def instruments(self) -> dict[str, InstrumentEntry]:
        """Every instrument under its key in the file, such as `generators[1]`."""
        generators = {f"generators[{n}]": entry for n, entry in enumerate(self.generators, 1)}
        return {**generators, **self.analyzers, "positioner": self.positioner}


def parse_bench(source: Source) -> BenchFile:
    bench = parse(BenchFile, source)
    bench._source = source
    return bench


def load_bench(path: str | PathLike[str]) -> BenchFile:
    """Read a bench file for use on this PC. A stored run's copy opens without its drivers."""
    bench = parse_bench(Source.read(Path(path)))
    known = plugins.names("drivers")
    for key, entry in bench.instruments.items():
        if entry.driver is not None and entry.driver not in known:
            problem = f"unknown driver. {suggest(entry.driver, known)}"
            raise bench.source.error(f"{key}.driver", problem)
    return bench

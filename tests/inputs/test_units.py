import math

import pytest
from pytest import approx

from pimlab.inputs.units import ANGLE, DURATION, FREQUENCY, LENGTH, POWER


@pytest.mark.parametrize(
    ("dimension", "text", "value"),
    [
        (FREQUENCY, "11,3 ghz", 11.3e9),
        (FREQUENCY, "1.4e3MHz", 1.4e9),
        (POWER, "20 W", 10 * math.log10(20e3)),
        (POWER, "1 kW", 60),
        (POWER, "100 mW", 20),
        (POWER, "1 µW", -30),
        (POWER, "−3 dBW", 27),
        (LENGTH, "10 in", 0.254),
        (LENGTH, "0,060\u00a0m", 0.06),
        (ANGLE, "−3,5°", -3.5),
        (ANGLE, "1 rad", math.degrees(1)),
        (DURATION, "8 h", 28800),
    ],
)
def test_quantities_as_people_write_them(dimension, text, value):
    assert dimension.parse(text) == approx(value)


def test_a_decimal_frequency_is_a_whole_number_of_hertz():
    assert FREQUENCY.parse("1.930123456 GHz") == 1_930_123_456


@pytest.mark.parametrize(
    ("dimension", "written", "cure"),
    [
        (FREQUENCY, 11.3, "has no unit"),
        (FREQUENCY, "11,300 MHz", "ambiguous"),
        (FREQUENCY, "11.3 dBm", "Use Hz, kHz"),
        (FREQUENCY, "-1 GHz", "out of range"),
        (FREQUENCY, "1e999 GHz", "out of range"),
        (FREQUENCY, "nan GHz", "Write it like"),
        (POWER, "1 MW", "no unit of power"),
        (POWER, "43 dB", "no unit of power"),
        (POWER, "0 W", "above 0"),
    ],
)
def test_a_wrong_quantity_is_told_its_cure(dimension, written, cure):
    with pytest.raises(ValueError, match=cure):
        dimension.parse(written)

"""Cases worked out elsewhere: by TICRA GRASP, by PyPO, and by a separate direct sum."""

import json
import math

import numpy as np
import pytest

from pimlab.physics.quadrature import Disc
from pimlab.physics.rays import trace
from pimlab.physics.surfaces import Facets, paraboloid
from pimlab.prediction.patterns import far_field_cuts
from pimlab.prediction.predictor import predict
from pimlab.prediction.scene import Scene
from tests.prediction.campaigns import REFERENCE, campaign, point, sfc_text

TOLERANCES = {
    "azimuth_deg": {"abs": 1e-5},
    "elevation_deg": {"abs": 1e-5},
    "virtual_source_m": {"abs": 0.002},
    "propagating_fraction": {"abs": 0.02},
    "peak_angle_deg": {"abs": 0.02},
    "beamwidth_deg": {"rel": 0.01},
    "peak_level_dbm": {"abs": 0.1},
    "gain_at_peak_db": {"abs": 0.7},
    "worst_gain_db": {"abs": 0.7},
}


def assert_meets(actual, expected):
    for key, value in expected.items():
        if key in ("carriers", "products"):
            for got, wanted in zip(actual[key], value, strict=True):
                assert_meets(got, wanted)
        elif isinstance(value, dict):
            assert_meets(actual[key], value)
        elif key in TOLERANCES:
            assert actual[key] == pytest.approx(value, **TOLERANCES[key]), key
        elif key != "best_angle_deg":  # two angles can be nearly as good
            assert actual[key] == value, key


@pytest.mark.parametrize("name", sorted(path.stem for path in REFERENCE.glob("*.json")))
def test_reference_case(name, tmp_path):
    if name == "surface-file":
        spans = (19.8176, 123.2176), (-51.7, 51.7)
        text = sfc_text(lambda x, y: (x * x + y * y) / (4 * 93.115), *spans, (301, 301))
        (tmp_path / "parent_parabola.sfc").write_text(text)
    figures = json.loads(json.dumps(predict(campaign(name, tmp_path)).to_json(), allow_nan=False))
    assert_meets(figures, json.loads((REFERENCE / f"{name}.json").read_text()))
    assert "budget" not in figures


def test_a_moved_feed_scans_the_beam_as_in_pypo():
    feed = {"gain": None, "taper": "-13.44 dB", "taper_angle": "28.07 deg"}
    feed |= {"position": point(0.1, 0, 1), "aim": point(0.1, 0, 0)}
    dish = campaign(
        "offset-far-field", reflector={"offset": None}, f1={"frequency": "12 GHz"}, feed1=feed
    )
    beam = predict(dish).carriers[0]
    assert (beam.peak_angle_deg, beam.beamwidth_deg) == pytest.approx((-5.524, 1.758), rel=0.005)


def test_the_far_field_has_the_gains_and_the_side_lobe_of_grasp():
    cuts = far_field_cuts(campaign("grasp-offset"))
    for cut, peak_dbi in ((cuts[0], 39.281), (cuts[4], 42.204)):
        gains_dbi = 10 * np.log10((np.abs(cut.fields) ** 2).sum(axis=0))
        assert gains_dbi.max() == pytest.approx(peak_dbi, abs=0.02)
    levels_db = 20 * np.log10(np.abs(cuts[0].fields[0])) - 39.281
    lobes = (levels_db[1:-1] > levels_db[:-2]) & (levels_db[1:-1] > levels_db[2:])
    assert np.sort(levels_db[1:-1][lobes])[-2] == pytest.approx(-28.7, abs=0.3)


def test_virtual_sources_lie_on_the_circle_of_sombrins_figure_4():
    through = np.array([(0, 1), (0.2, 0.01), (1.2, 0.36)])  # the focus and the rim, as (y, z)
    centre = np.linalg.solve(2 * (through[1:] - through[0]), (through[1:] ** 2).sum(axis=1) - 1)
    radius = math.dist(centre, through[0])
    focus = math.atan2(*(through[0] - centre))
    turns = (focus - 0.03 / radius, focus + 0.03 / radius)
    one, two = (centre + radius * np.array([math.sin(t), math.cos(t)]) for t in turns)
    scene = Scene(campaign(feed1={"position": point(0, *one)}, feed2={"position": point(0, *two)}))
    y = np.linspace(0.2, 1.2, 101)
    line = Facets.over(0 * y, y, np.ones(101), paraboloid(Disc(0, 0.7, 1), 1).heights(0 * y, y))
    for coefficients in ((2, -1), (-1, 2)):
        source, _ = trace(scene.product(coefficients), line).virtual_source()
        assert math.dist(source[1:], centre) == pytest.approx(radius, rel=0.004)


def test_a_turning_panel_sends_a_product_home_when_its_normal_is_on_the_weighted_sum():
    turning = campaign(
        "panel-plane-waves",
        receiver={"azimuth": "-25 deg"},
        measure={"mount": "reflector", "travel": ["-20 deg", "10 deg"]},
    )
    for product in predict(turning).products:
        (m1, m2), frequency_hz = product.coefficients, product.frequency_hz
        total = np.exp(1j * np.radians([10, 22, -25])) @ [m1 * 11.3e9, m2 * 12.7e9, frequency_hz]
        assert product.peak_angle_deg == pytest.approx(np.angle(total, deg=True), abs=0.05)

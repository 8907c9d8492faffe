"""The bench budget, against sums done by hand for the reference dish at 15 m."""

import math
from pathlib import Path

import pytest

from pimlab.examples import example_campaign_path
from pimlab.inputs.bench_file import parse_bench
from pimlab.inputs.toml_file import Source
from pimlab.prediction.predictor import predict
from tests.prediction.campaigns import campaign

BENCH = example_campaign_path("panel").with_name("two-carriers.bench.toml").read_text("utf-8")
F1_DBM, F2_DBM = 25.06, 24.71
FILTER = next(line for line in BENCH.split("\n") if '"filter"' in line)


def with_bench(*swaps, pim_level_dbc=None, **changes):
    text = BENCH
    for old, new in swaps:
        assert old in text
        text = text.replace(old, new)
    bench = parse_bench(Source(Path("bench.toml"), text))
    return predict(campaign(**changes), bench, pim_level_dbc=pim_level_dbc)


def added_db(*levels_db):
    return 10 * math.log10(sum(10 ** (level / 10) for level in levels_db))


def made_dbc(rejection_db, attenuation_db):
    tones = 2 * F2_DBM + F1_DBM - 3 * rejection_db
    lna, mixer = tones + 20 + 1, tones + 90 - 2 * (15 + attenuation_db) - 29
    return added_db(lna, mixer) - F1_DBM


def test_a_conventional_test():
    prediction = with_bench()
    case, total_dbm = prediction.budget.products[0].conventional, added_db(F1_DBM, F2_DBM)
    assert prediction.warnings == ()
    assert [stage.name for stage in case.path] == ["filter", "LNA", "analyzer"]
    carriers = [stage.carriers_dbm - total_dbm for stage in case.path]
    assert carriers == pytest.approx([0, -70, -40], abs=0.02)
    product = [stage.product_dbm - F1_DBM for stage in case.path]
    assert product == pytest.approx([-150, -151, -121], abs=0.02)
    assert case.attenuation_db == 10
    figure_db = 1 + 10 * math.log10(10**0.2 + (10**3.4 - 1) / 1000)
    assert case.noise_floor_dbc == pytest.approx(-174 + figure_db + 10 - F1_DBM, abs=0.02)
    assert case.intermodulation_floor_dbc == pytest.approx(made_dbc(70, 10), abs=0.05)
    assert made_dbc(case.filter_rejection_needed_db, 0) == pytest.approx(-160, abs=0.05)


def test_at_the_best_angle_the_filter_may_give_less_by_about_the_gain():
    prediction = with_bench()
    (budget,), (product,) = prediction.budget.products, prediction.products
    saved_db = (
        budget.conventional.filter_rejection_needed_db
        - budget.at_best_angle.filter_rejection_needed_db
    )
    assert product.gain_db <= saved_db < product.gain_db + 3
    assert budget.at_best_angle.pim_level_dbc == pytest.approx(-150 - product.product_loss_db)
    strongest_dbm = F1_DBM - product.carrier_rejection_db
    assert strongest_dbm < budget.at_best_angle.path[0].carriers_dbm < strongest_dbm + 3.05


@pytest.mark.parametrize(
    ("keys", "level_dbc", "basis"),
    [
        ({"measure": {"limit": "-120 dBc"}}, -120, "limit"),
        ({"measure": {"limit": "-110 dBm"}}, -110 - F1_DBM, "limit"),
        ({"measure": {"limit": "-120 dBc"}, "pim_level_dbc": -135}, -135, "stated"),
    ],
)
def test_the_level_to_see(keys, level_dbc, basis):
    budget = with_bench(**keys).budget
    assert (budget.pim_level_dbc, budget.pim_level_basis) == (
        pytest.approx(level_dbc, abs=0.02),
        basis,
    )
    needed_db = budget.products[0].conventional.filter_rejection_needed_db
    mixer_db = added_db(F1_DBM, F2_DBM) + 30 + 20
    assert needed_db == pytest.approx(
        max(mixer_db, (made_dbc(0, 0) - level_dbc + 10) / 3), abs=0.05
    )


def test_a_bench_with_no_filter_is_told_what_one_must_give_and_what_would_burn():
    prediction = with_bench((FILTER, ""))
    assert 79 < prediction.budget.products[0].conventional.filter_rejection_needed_db < 81
    assert (
        "At -3.0 deg the carriers reach 25.1 dBm at LNA, over its max_input"
        in prediction.warnings[0]
    )


def test_a_fifth_order_has_no_intermodulation_floor():
    prediction = with_bench(("14.5 GHz", "16 GHz"), measure={"products": ["3f2-2f1"]})
    case = prediction.budget.products[0].conventional
    assert (case.intermodulation_floor_dbc, case.limited_by) == (None, "analyzer overload")


@pytest.mark.parametrize(
    ("swap", "words"),
    [
        (('"70 dB"', '"40 dB"'), "at LNA, which would overload it"),
        (('"70 dB"', '"30 dB"'), "receiver's own intermodulation"),
        (('"2 dB"', '"35 dB"'), "the noise in 10 Hz"),
        (("13.75 GHz", "14.2 GHz"), "outside the passband of filter"),
        (('"5 dBm"', '"-3 dBm"'), "f1 needs -0.5 dBm at its generator, over its max_level"),
        (('"45 dB"', '"45 dB", max_output = "20 W"'), "44.5 dBm at amplifier, over its max_output"),
    ],
)
def test_warning(swap, words):
    assert any(words in text for text in with_bench(swap).warnings)


def test_only_angles_in_the_travel_count():
    warnings = with_bench(('"70 dB"', '"40 dB"'), measure={"travel": ["7 deg", "17 deg"]}).warnings
    assert not any("overload" in text or "damage" in text for text in warnings)


def test_a_stop_band_from_a_data_sheet_is_told_before_the_run():
    (warning,) = with_bench((", measured = true }", " }")).warnings
    assert "a verdict in dBc will be inconclusive" in warning

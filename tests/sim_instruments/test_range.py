"""Levels through the whole simulated bench, against reference cases and closed forms."""

import json
import math

import numpy as np
import pytest
from pimlab_sim.truth import Truth
from pytest import approx

from pimlab.inputs.built_in_bench import built_in_bench

from .lab import (
    F1_HZ,
    F2_HZ,
    FILTER_AND_LNA,
    PRODUCT_HZ,
    REFERENCE,
    Lab,
    campaign_of,
    error_code,
    mean_db,
)


def reference(case):
    return json.loads((REFERENCE / f"{case}.json").read_text(encoding="utf-8"))


CARRIERS = reference("offset-15m")["carriers"]
HIGHEST_DBM = max(carrier["peak_level_dbm"] for carrier in CARRIERS)
PRODUCT_DEG = reference("offset-15m")["products"][0]["peak_angle_deg"]
STRONG = 'pim_level = "-120 dBc"\n'
NO_PIM = 'pim_level = "none"\n'
NOISE_DBM = -155  # a reading at 1 Hz stays under this


@pytest.mark.parametrize("case", ["offset-15m", "panel-horns", "panel-turning"])
def test_truth_meets_the_reference_cases_and_follows_the_pointing_error(case):
    truth, known = Truth(campaign_of('pointing_error = "0.7 deg"', case)), reference(case)
    for index, carrier in enumerate(known["carriers"]):
        peak = truth.carrier_peak(index)
        assert peak.angle_deg == approx(carrier["peak_angle_deg"] - 0.7, abs=0.02)
        assert peak.level_dbm == approx(carrier["peak_level_dbm"], abs=0.1)
    product, peak = known["products"][0], truth.product_peak(0)
    highest_dbm = max(carrier["peak_level_dbm"] for carrier in known["carriers"])
    assert peak.angle_deg == approx(product["peak_angle_deg"] - 0.7, abs=0.02)
    assert peak.level_dbm == approx(highest_dbm - 150, abs=0.1)
    assert truth.gain_db(0, peak.angle_deg) == approx(product["gain_at_peak_db"], abs=0.7)


def test_the_analyzer_reads_carriers_and_product_at_their_peaks():
    lab = Lab(STRONG + 'pointing_error = "-1 deg"').switch_on()
    for carrier, frequency_hz in zip(CARRIERS, (F1_HZ, F2_HZ), strict=True):
        lab.turn_to(carrier["peak_angle_deg"] + 1)
        assert lab.carrier_dbm(frequency_hz) == approx(carrier["peak_level_dbm"], abs=0.1)
    assert lab.turn_to(PRODUCT_DEG + 1).product_dbm() == approx(HIGHEST_DBM - 120, abs=0.1)


def test_far_from_its_beam_a_carrier_is_the_stray_power():
    lab = Lab('stray_level = "-20 dB"').switch_on().turn_to(60)
    assert lab.carrier_dbm(F2_HZ) == approx(HIGHEST_DBM - 20, abs=0.15)


@pytest.mark.parametrize("off", [0, 1])
def test_with_a_generator_off_the_product_is_gone(off):
    lab = Lab(STRONG).switch_on().turn_to(PRODUCT_DEG)
    lab.generators[off].write("OUTP OFF")
    assert lab.product_dbm() < NOISE_DBM


@pytest.mark.parametrize(("key", "slope"), [("", 2.4), ("pim_slope = 1.8", 1.8)])
@pytest.mark.parametrize("source", [STRONG, NO_PIM + 'defect_level = "-120 dBc"\n'])
def test_the_product_follows_the_slope(key, slope, source):
    lab = Lab(source + key).turn_to(PRODUCT_DEG)
    full_dbm = lab.switch_on(-2).product_dbm()
    assert full_dbm - lab.switch_on(-8).product_dbm() == approx(6 * slope, abs=0.05)


@pytest.mark.parametrize(("generator", "drop_db"), [(0, 5), (1, 10)])
def test_a_cubic_product_follows_each_carrier_by_its_count(generator, drop_db):
    lab = Lab(STRONG + "pim_slope = 3").switch_on().turn_to(PRODUCT_DEG)
    full_dbm = lab.product_dbm()
    lab.generators[generator].write("POW -7")
    assert full_dbm - lab.product_dbm() == approx(drop_db, abs=0.05)


def test_a_fifth_order_follows_from_the_third():
    edits = [('["2f2-f1"]', '["2f2-f1", "3f2-2f1"]'), ('"-0.06 m"', '"0.06 m"')]
    truth = Truth(campaign_of(NO_PIM + 'defect_level = "-120 dBc"', edits=edits))
    expected_db = 20 * math.log10(abs(2.4 - 3) / (2.4 + 5))
    assert truth.product_dbm(1, 0) - truth.product_dbm(0, 0) == approx(expected_db, abs=0.05)


@pytest.mark.parametrize("tuned_hz", [(9e9, 12.7e9), (12.5e9, 13.5e9)])
def test_retuned_carriers_move_the_product_and_its_beam(tuned_hz):
    campaign = campaign_of('pim_level = "-60 dBc"', "panel-plane-waves")
    lab = Lab(campaign=campaign, path='{ loss = "40 dB" }').switch_on(-2, tuned_hz)
    sines = [math.sin(math.radians(c.feed.azimuth_deg)) for c in campaign.carriers]
    product_hz = 2 * tuned_hz[1] - tuned_hz[0]
    along_hz = 2 * tuned_hz[1] * sines[1] - tuned_hz[0] * sines[0]
    ray_deg = -math.degrees(math.asin(along_hz / product_hz))
    below, on, above = (lab.turn_to(ray_deg + d).product_dbm(product_hz) for d in (-0.4, 0, 0.4))
    assert on > max(below, above)


def test_a_defect_is_nearly_flat():
    levels_dbm = Truth(campaign_of(NO_PIM + 'defect_level = "-130 dBc"')).product_dbm(
        0, np.linspace(-17, 17, 35)
    )
    assert levels_dbm.max() == approx(HIGHEST_DBM - 130, abs=0.1)
    assert np.ptp(levels_dbm) < 1


def test_feed_pim_has_the_last_feeds_beam():
    peak = Truth(campaign_of(NO_PIM + 'feed_pim_level = "-130 dBc"')).product_peak(0)
    assert peak.angle_deg == approx(CARRIERS[1]["peak_angle_deg"], abs=0.05)
    assert peak.level_dbm == approx(HIGHEST_DBM - 130, abs=0.1)


def test_interference_is_there_with_all_rf_off():
    lab = Lab('interference_level = "-130 dBc"')
    assert lab.product_dbm() == approx(HIGHEST_DBM - 130, abs=0.1)


@pytest.mark.parametrize("attenuation_db", [0, 20])
@pytest.mark.parametrize("rbw_hz", [1, 1000])
def test_the_floor_follows_friis(attenuation_db, rbw_hz):
    lab = Lab()
    traces = [lab.trace(PRODUCT_HZ, rbw_hz, f":POW:ATT {attenuation_db}") for _ in range(30)]
    analyzer_factor = 10 ** ((174 - 155 + attenuation_db) / 10)
    factor = 10**0.3 + (analyzer_factor - 1) / 10**2.9
    expected_dbm = -174 + 10 * math.log10(factor * 1.0645 * rbw_hz) + 29
    assert mean_db(traces) == approx(expected_dbm, abs=0.25)


def test_noise_has_two_looks_and_is_correlated_over_an_rbw():
    lab = Lab()
    powers = 10 ** (np.array([lab.trace(PRODUCT_HZ) for _ in range(100)]) / 10)
    powers /= powers.mean()

    def correlation(lag):
        return np.mean((powers[:, lag:] - 1) * (powers[:, :-lag] - 1)) / powers.var()

    assert powers.var() == approx(1 / 2, rel=0.1)
    assert correlation(5) == approx(1 / 4, abs=0.05)  # two Gaussian filters one RBW apart
    assert correlation(20) == approx(0, abs=0.05)


@pytest.mark.parametrize(("kind", "low_db"), [("RMS", 0), ("LOG", 2.51), ("SCAL", 1.05)])
def test_the_averaging_type_biases_noise(kind, low_db):
    lab = Lab(path="")
    traces = [lab.trace(1e9, 1, f":SWE:TIME 100;:AVER:TYPE {kind}") for _ in range(10)]
    assert np.mean(traces) == approx(-155 + 0.27 - low_db, abs=0.2)


def test_a_tone_has_the_filters_gaussian_shape():
    trace = Lab().switch_on().trace(F1_HZ, 100)
    assert trace[155] - trace[150] == approx(-12.04, abs=0.02)  # one RBW off: 4 times 3.01 dB


def test_the_lna_intermodulates_whatever_the_attenuation():
    lab = Lab(NO_PIM, path=FILTER_AND_LNA.replace("70 dB", "60 dB")).switch_on().turn_to(2)
    first, second = (lab.carrier_dbm(f) - 10 - 60 for f in (F1_HZ, F2_HZ))
    expected_dbm = first + 2 * second - 2 * -10 + 1
    for attenuation_db in (6, 16):
        read_dbm = lab.product_dbm(settings=f":POW:ATT {attenuation_db}")
        assert read_dbm == approx(expected_dbm, abs=0.3)


def test_the_analyzers_own_product_falls_twice_as_fast_as_attenuation_rises():
    lab = Lab(NO_PIM, path='{ loss = "22 dB" }').switch_on().turn_to(2)
    first, second = (lab.trace(f, 100, ":POW:ATT 30")[150] for f in (F1_HZ, F2_HZ))
    for attenuation_db in (10, 16):
        read_dbm = lab.trace(PRODUCT_HZ, 1, f":POW:ATT {attenuation_db}")[150]
        assert read_dbm == approx(first + 2 * second - 2 * (22 + attenuation_db), abs=0.3)


def test_path_error_deepens_the_stop_band_alone():
    exact, wrong = (Lab(STRONG + f'path_error = "{e} dB"').switch_on().turn_to(8) for e in (0, 6))
    assert exact.carrier_dbm(F1_HZ) - wrong.carrier_dbm(F1_HZ) == approx(6, abs=0.02)
    assert exact.product_dbm() == approx(wrong.product_dbm(), abs=0.02)


def test_a_carrier_analyzer_has_its_own_path():
    extra = '[carrier_analyzer]\nresource = "USB0::1::2::S::INSTR"\nmax_input = "10 dBm"\n'
    lab = Lab(extra=extra + 'path = [{ loss = "50 dB" }]').switch_on()
    lab.turn_to(CARRIERS[0]["peak_angle_deg"])
    trace = lab.trace(F1_HZ, 100, analyzer=lab.open("carrier_analyzer"))
    assert trace[150] + 50 == approx(CARRIERS[0]["peak_level_dbm"], abs=0.1)


@pytest.mark.parametrize(("most_dbm", "loss_db"), [(53, 0), (43, 1)])
def test_an_amplifier_compresses_only_near_its_limit(most_dbm, loss_db):
    linear_dbm = Lab().switch_on().carrier_dbm(F1_HZ)
    lab = Lab(amplifier=f', max_output = "{most_dbm} dBm"').switch_on()
    assert linear_dbm - lab.carrier_dbm(F1_HZ) == approx(loss_db, abs=0.01)


def test_drift_moves_the_carriers_and_the_product_by_its_slope():
    lab = Lab(STRONG + 'drift = "-0.5 dB/h"').switch_on().turn_to(PRODUCT_DEG)
    carrier_dbm, product_dbm = lab.carrier_dbm(F1_HZ), lab.product_dbm()
    lab.clock.sleep(7200)
    assert lab.carrier_dbm(F1_HZ) - carrier_dbm == approx(-1, abs=0.02)
    assert lab.product_dbm() - product_dbm == approx(-2.4, abs=0.05)


def test_bursts_raise_the_product_for_their_share_of_the_time():
    bursts = 'bursts = { rise = "20 dB", duration = "10 s", every = "100 s" }'
    lab = Lab(STRONG + bursts).switch_on().turn_to(PRODUCT_DEG)
    rises_db = np.array([lab.product_dbm() for _ in range(495)]) - (HIGHEST_DBM - 120)
    assert (rises_db.min(), rises_db.max()) == approx((0, 20), abs=0.15)
    assert np.mean(10 ** (rises_db / 10)) == approx(0.9 + 0.1 * 100, rel=0.11)


def test_backlash_shows_after_a_falling_move():
    lab = Lab('backlash = "0.4 deg"').switch_on()
    falling_dbm = lab.turn_to(5).turn_to(2).carrier_dbm(F2_HZ)
    assert lab.turn_to(0).turn_to(2.4).carrier_dbm(F2_HZ) == approx(falling_dbm, abs=0.01)
    assert lab.turn_to(0).turn_to(2).carrier_dbm(F2_HZ) < falling_dbm - 1


@pytest.mark.parametrize("offset_hz", [200, -140])
def test_free_references_put_the_product_off_its_frequency(offset_hz):
    lab = Lab(STRONG + f'frequency_offset = "{offset_hz} Hz"').switch_on().turn_to(PRODUCT_DEG)
    assert (lab.trace(PRODUCT_HZ, 10).argmax() - 150) * 2 == offset_hz
    assert {each.query("ROSC:SOUR?") for each in (*lab.generators, lab.analyzer)} == {"INT"}
    assert Lab().analyzer.query("ROSC:SOUR?") == "EXT"


def test_a_sweep_sees_what_held_while_it_ran():
    lab = Lab(STRONG).switch_on().turn_to(PRODUCT_DEG)
    full_dbm = lab.trace(PRODUCT_HZ)[150]
    lab.analyzer.write("INIT")
    lab.clock.sleep(1.01)
    lab.generators[0].write("OUTP OFF")
    lab.clock.sleep(60)
    assert lab.analyzer.query_ascii_values("TRAC? TRACE1")[150] == approx(full_dbm - 3, abs=0.1)


def test_the_seed_and_the_start_time_decide_the_noise():
    def noise(seed, start_s=0):
        return Lab(f"seed = {seed}", start_s).trace(PRODUCT_HZ).tolist()

    assert noise(1) == noise(1) != noise(-1)
    assert noise(1, 500) == noise(1, 500) != noise(1)


def test_the_built_in_bench_reaches_any_campaigns_frequencies():
    campaign = campaign_of(case="panel-horns", edits=[("11.3 G", "93 G"), ("12.7 G", "94 G")])
    built_in, own = Lab(campaign=campaign, bench=built_in_bench(campaign)), Lab(campaign=campaign)
    assert error_code(built_in.switch_on().generators[0]) == 0
    assert error_code(own.switch_on().generators[0]) == -222

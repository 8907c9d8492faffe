"""The keys of [simulation], and the faults that they plan."""

import pytest
from pytest import approx
from pyvisa import VisaIOError

from pimlab.errors import InputError

from .lab import F1_HZ, Lab, error_code


def fault(kind, instrument="generators[1]", timing='at = "100 s", duration = "10 s"'):
    return f'faults = [{{ kind = "{kind}", instrument = "{instrument}", {timing} }}]'


def lab_at(time_s, simulation, **choices):
    lab = Lab(simulation, **choices).switch_on()
    lab.clock.sleep(time_s)
    return lab


def test_a_dropped_link_loses_commands_and_stays_broken():
    lab = lab_at(100, fault("drop"))
    lab.generators[0].write("OUTP OFF")
    with pytest.raises(VisaIOError):
        lab.open("generators[1]").query("OUTP?")
    assert lab.generators[1].query("OUTP?") == "1"
    lab.clock.sleep(10)
    with pytest.raises(BrokenPipeError):
        lab.generators[0].query("OUTP?")
    assert lab.open("generators[1]").query("OUTP?") == "1"


def test_a_stalled_instrument_answers_late():
    lab = lab_at(100, fault("stall"))
    with pytest.raises(VisaIOError):
        lab.generators[0].query("OUTP OFF;OUTP?")
    assert lab.clock.now_s() == 102
    lab.generators[0].timeout = 60_000
    assert lab.generators[0].query("*IDN?") == "0"
    assert lab.clock.now_s() == 110


def test_a_garbled_reply_holds_no_digit_and_its_command_was_obeyed():
    lab = lab_at(100, fault("garble"))
    lab.generators[0].write("OUTP OFF;OUTP?;FREQ?")
    assert not any(byte in b"0123456789" for byte in lab.generators[0].read_raw())
    lab.clock.sleep(10)
    assert lab.generators[0].query("OUTP?") == "0"


def test_an_error_stands_for_its_duration_and_a_missed_one_stays_queued():
    lab = lab_at(100, fault("error", "analyzer"))
    assert [error_code(lab.analyzer) for _ in range(50)] == [-310] * 50
    lab.clock.sleep(10)
    assert error_code(lab.analyzer) == 0
    lab = lab_at(200, fault("error", "analyzer"))
    assert [error_code(lab.analyzer) for _ in range(2)] == [-310, 0]


def test_an_unlevelled_generator_sags_and_says_so():
    lab = lab_at(100, fault("unlevelled"))
    sagged_dbm = lab.carrier_dbm(F1_HZ)
    assert int(lab.generators[0].query("STAT:QUES:POW:COND?")) == 2
    lab.clock.sleep(10)
    assert lab.generators[0].query("STAT:QUES:POW:COND?;EVEN?;EVEN?") == "+0;+2;+0"
    assert lab.carrier_dbm(F1_HZ) - sagged_dbm == approx(3, abs=0.01)
    lab = lab_at(100, fault("unlevelled"), generator="rs-smx")
    assert "unleveled" in lab.generators[0].query("SYST:ERR:STAT?")


def test_a_trip_leaves_rf_off_until_it_is_switched_on():
    lab = lab_at(200, fault("trip"))
    assert lab.carrier_dbm(F1_HZ) < -60
    assert lab.generators[0].query("OUTP?;:STAT:QUES:POW:COND?") == "0;+1"
    assert lab.generators[0].query("OUTP:PROT:CLE;:OUTP ON;OUTP?") == "1"
    assert lab.carrier_dbm(F1_HZ) > -30


def test_a_stuck_table_stops_short_and_refuses_to_move_until_its_fault_is_read():
    lab = lab_at(98, fault("stuck", "positioner")).turn_to(20)
    assert lab.positioner.query("1A:CP?") == "4.0 DEGREES"
    lab.clock.sleep(20)
    assert lab.positioner.query("1A:SK 20").startswith("ERROR")
    assert lab.positioner.query("1A:ERR?") == "4"
    assert lab.turn_to(20).positioner.query("1A:CP?") == "20.0 DEGREES"


def faulty_seconds(simulation, start_s=0):
    lab = Lab(simulation, start_s)
    seconds = []
    while lab.clock.now_s() < 500:
        lab.generators[0].write("OUTP?")
        if lab.generators[0].read_raw() != b"0\n":
            seconds.append(lab.clock.now_s())
        lab.clock.sleep(1)
    return seconds


def test_a_recurring_fault_depends_on_the_seed_and_the_bench_time_alone():
    recurring = fault("garble", timing='duration = "5 s", every = "100 s"')
    seconds = faulty_seconds(recurring)
    assert [second // 100 for second in seconds] == sorted([0, 1, 2, 3, 4] * 5)
    assert faulty_seconds(recurring, 200) == seconds[10:]
    assert faulty_seconds("seed = 7\n" + recurring) != seconds


def test_what_stopped_a_run_is_mended_when_it_resumes():
    lasting = fault("garble", timing='at = "498 s"')
    assert faulty_seconds(lasting) == [498, 499]
    assert faulty_seconds(lasting, 490) == []
    assert faulty_seconds(fault("garble"), 103) == []
    assert faulty_seconds(fault("garble", timing='at = "0 s"'), 5e-324) == []


@pytest.mark.parametrize(
    ("simulation", "message"),
    [
        ("pim_level = -150", r"simulation.pim_level: -150 has no unit.*\"none\""),
        ('pointing_eror = "1 deg"', "Did you mean pointing_error"),
        ('drift = "1 dB/week"', "simulation.drift: .*dB/h"),
        ('bursts = { duration = "5 min" }', "simulation.bursts.every: this must exceed"),
        (fault("melt"), r"faults\[1\].kind: .*'drop'"),
        (fault("stuck"), r"faults\[1\].instrument: only a positioner"),
        (fault("drop", "siggen"), r'faults\[1\].instrument: .*"generators\[1\]"'),
        (fault("drop", "generators[3]"), r"campaign.toml: .*faults\[1\].instrument: bench.toml"),
        (fault("drop", timing='every = "1 min"'), r"faults\[1\].duration: "),
    ],
)
def test_a_wrong_key_names_its_place_and_the_cure(simulation, message):
    with pytest.raises(InputError, match=message):
        Lab(simulation)

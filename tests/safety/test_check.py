"""`pimlab check` against served instruments."""

import json

from typer.testing import CliRunner

from pimlab.cli import app

from .served_lab import FIRST, GENERATORS, SECOND


def check(lab, *more):
    result = CliRunner().invoke(app, ["check", str(lab.campaign), "--bench", str(lab.bench), *more])
    assert lab.switch_ons() == []
    assert not lab.sent("1A:SK")
    return result


def graded(result, grade):
    checks = json.loads(result.stdout)["checks"]
    return {(c["subject"], c["topic"]): c["text"] for c in checks if c["grade"] == grade}


def test_a_sound_bench_passes_and_rf_found_on_is_switched_off(lab):
    lab.switch(SECOND, on=True)
    result = check(lab)
    assert result.exit_code == 0
    assert lab.rf() == [False, False]
    assert "RF was found on at generators[2]" in result.stdout
    rows = {tuple(line.split()[:3]) for line in result.stdout.splitlines()}
    for name in (*GENERATORS, "analyzer"):
        assert {("ok", name, topic) for topic in ("identity", "range", "reference")} <= rows
    assert [float(lab.ask(name, "POW?")) for name in GENERATORS] == [-20, -20]


def test_dead_instruments_are_listed_with_the_rest(lab):
    for name in (FIRST, "analyzer"):
        lab.taps[name].spoil("drop")
    result = check(lab, "--json")
    assert result.exit_code == 3
    assert set(graded(result, "fault")) == {(FIRST, "connection"), ("analyzer", "connection")}
    assert {(SECOND, "range"), ("positioner", "range")} <= set(graded(result, "ok"))
    assert "RF MAY STILL BE ON" in result.stderr


def test_references_that_are_not_locked_together_are_warned_of(serve):
    result = check(serve(frequency_offset="300 Hz"), "--json")
    assert result.exit_code == 0
    references = {(name, "reference") for name in (*GENERATORS, "analyzer")}
    assert references <= set(graded(result, "warning"))


def test_a_frequency_out_of_an_instruments_range_is_bad_input(serve):
    lab = serve(edit_bench=lambda tables: tables["analyzer"].update(driver="siglent-ssa"))
    result = check(lab, "--json")
    assert result.exit_code == 2
    assert "2f2-f1 at 14.1 GHz was refused" in graded(result, "problem")["analyzer", "range"]


def test_a_generators_own_limit_under_the_needed_level_is_found(lab):
    lab.ask(FIRST, "POW:USER:MAX -10;ENAB ON;*OPC?")
    result = check(lab, "--json")
    assert result.exit_code == 3
    assert "own level limit at -10 dBm" in graded(result, "fault")[FIRST, "level"]


def test_a_level_over_max_level_is_reported_and_never_sent(lab):
    lab.set(FIRST, max_level="-5 dBm")
    result = check(lab, "--json")
    assert result.exit_code == 2
    assert "max_level" in graded(result, "problem")["campaign", "limits"]
    assert FIRST not in dict(lab.sent("SOUR:POW "))

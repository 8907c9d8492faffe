import json
import sys
from importlib.metadata import version

import pytest

from pimlab.cli import main
from tests.review.synthetic import campaign_text, make_run, scan

NAME = "[bold]Dish[/bold] :smile:"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("review")
    make_run(folder / "before", name=NAME, limit="-125 dBc")
    make_run(folder / "2026" / "after", scan(-130), "failed", simulated=False)
    (folder / "broken").mkdir()
    (folder / "broken" / "run.sqlite").write_text("not a database")
    return folder


@pytest.fixture
def pimlab(folder, monkeypatch, capsys):
    def call(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["pimlab", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        assert ended.value.code == status, err
        return err if status == 2 else out

    monkeypatch.chdir(folder)
    return call


def test_show_fits_a_terminal_and_ends_with_the_gain_and_the_report(pimlab):
    assert "SIMULATED" in pimlab("report", "before")
    lines = pimlab("show", "before").splitlines()
    assert lines[0].startswith("SIMULATED")
    assert lines[1] == NAME
    assert max(len(line) for line in lines if "─" in line) <= 80
    assert any(line.startswith("Verdict (simulated): FAIL against -125 dBc") for line in lines)
    assert any(line.split()[:3] == ["LNA", "-70.0", "dBm"] for line in lines)
    assert "A real bench would take 10 min 0 s, and turn through 34° in all." in lines
    assert lines[-2].startswith("The simulated dynamic-range gain for 2f2-f1 is 45.0 ± ")
    assert lines[-1].endswith("report.html")


def test_show_says_first_that_a_run_is_unfinished(pimlab):
    shown = pimlab("show", "2026/after", "--follow")
    assert shown.startswith("UNFINISHED")
    assert "simulated" not in shown.lower()
    assert shown.endswith("predicted, but the run is not finished.\n")
    assert json.loads(pimlab("show", "2026/after", "--json"))["status"] == "failed"


def test_runs_lists_all_and_goes_on_past_a_damaged_one(pimlab):
    entries = json.loads(pimlab("runs", "--json"))["runs"]
    assert [(e["status"], e["simulated"], e["verdict"]) for e in entries] == [
        ("failed", False, None),
        ("complete", True, "fail"),
        (None, None, None),
    ]
    listed = pimlab("runs")
    assert all(text in listed for text in (NAME, "SIMULATED", "dBc, surface, gain 45.0", "damaged"))


def test_compare_says_what_changed(pimlab, tmp_path):
    shown = pimlab("compare", "before", "2026/after", "--report", tmp_path / "both.html")
    assert shown.startswith("SIMULATED: before")
    assert any("-10.0 ±" in line and "YES" in line for line in shown.splitlines())
    assert "before: -125 dBc" in shown
    assert (tmp_path / "both.html").is_file()
    level = json.loads(pimlab("compare", "before", "2026/after", "--json"))["differences"][0]
    assert (level["quantity"], level["exceeds_uncertainty"]) == ("level_dbc", True)


@pytest.mark.parametrize(("limit", "status"), [("-110 dBc", 0), ("-125 dBc", 4)])
def test_import_tells_the_verdict_by_its_exit_status(pimlab, tmp_path, limit, status):
    table, campaign, out = tmp_path / "a.csv", tmp_path / "campaign.toml", tmp_path / "run"
    campaign.write_text(campaign_text(limit=limit), "utf-8")
    pimlab("export", "before", "--out", table)
    shown = pimlab("import", table, "--campaign", campaign, "--out", out, "--json", status=status)
    results = json.loads(shown)
    assert results["simulated"]
    assert results["products"][0]["gain_db"] == pytest.approx(45, abs=0.1)
    assert (out / "report.html").is_file()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("show broken", "damaged"),
        ("report broken --follow", "damaged"),
        ("report before --follow --out a.html", "either"),
        ("show nowhere", "not a run"),
        ("runs nowhere", "not a folder"),
        ("compare before", "two or more"),
        ("export before --out a.pdf", ".csv or .xlsx"),
    ],
)
def test_bad_input_exits_with_2_and_a_cure(pimlab, arguments, message):
    assert message in pimlab(*arguments.split(), status=2)


@pytest.mark.parametrize("command", ["show", "report", "resume", "runs"])
def test_a_folder_that_the_system_cannot_look_up_is_bad_input(pimlab, command):
    assert pimlab(command, "x" * 300, status=2).startswith("Error: xxx")


def test_version(pimlab):
    assert pimlab("--version") == f"pimlab {version('pimlab')}\n"

import json
import subprocess
import sys

import pandas as pd
import pytest
from PIL import Image

import wingfront

SMALL = ["--set", "duration=2", "--set", "size=10", "--set", "replicates=2", "--workers", "1"]


@pytest.mark.parametrize("engine", ["continuum", "mesa", "swarm"])
def test_run_writes_the_fixed_columns(command, tmp_path, engine):
    assert command("run", "own-model", "--engine", engine, "--out", "out", *SMALL)[0] == 0
    columns = {name: list(pd.read_csv(tmp_path / f"out/{name}.csv")) for name in ("fronts", "totals", "profiles")}
    assert columns == {
        "fronts": ["replicate", "time", "left", "right"],
        "totals": ["replicate", "time", "species", "total"],
        "profiles": ["replicate", "time", "x", "species", "density"],
    }
    result = wingfront.Result.load(tmp_path / "out")
    assert (result.engine, result.fronts.time.min(), result.fronts.time.max()) == (engine, 0, 2)


@pytest.mark.parametrize("scenario", ["own-model", "competition-states"])
def test_run_animates(command, tmp_path, monkeypatch, scenario):
    monkeypatch.setattr("experiments.figures.animation._MOST_FRAMES", 3)
    assert command("run", scenario, "--animate", "--out", "out")[0] == 0
    with Image.open(tmp_path / "out/animation.gif") as image:
        assert image.n_frames == 3


def test_other_results_are_replaced_only_by_force(command, tmp_path):
    run = ("run", "own-model", "--out", "out", "--set")
    assert command(*run, "duration=1")[0] == command(*run, "duration=1")[0] == 0
    before = (tmp_path / "out/fronts.csv").read_bytes()
    for other in ((*run, "duration=2"), ("compare", "own-model", "--out", "out")):
        status, _, error = command(*other)
        assert (status, "--force" in error) == (2, True)
    assert (tmp_path / "out/fronts.csv").read_bytes() == before
    assert command(*run, "duration=2", "--force")[0] == 0
    assert wingfront.Result.load(tmp_path / "out").scenario.duration == 2


def test_theory_as_json_gives_reasons_for_nulls(command):
    status, output, _ = command("theory", "own-model", "--json", "--set", "wind=3")
    theory = json.loads(output)
    assert (status, theory["wave_speed_right"], theory["front_speed_left"]) == (0, pytest.approx(5), None)
    assert "wind" in theory["reasons"]["front_speed_left"]


def test_a_new_scenario_can_be_compared_and_is_not_overwritten(command, tmp_path):
    assert command("new", "mine.toml")[0] == 0
    assert command("new", "mine.toml")[0] == 2
    status, output, _ = command("compare", "mine.toml", "--engine", "swarm", *SMALL)
    assert status == 0
    assert "front speed, right" in output
    assert (tmp_path / output.split()[-1]).name == "report.html"
    assert (tmp_path / output.split()[-1]).exists()


def test_list(command):
    output = command("list")[1]
    assert all(name in output for name in wingfront.bundled())


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        (["compare", "aedes-frontier", "--set", "mu1=-1"], ["aedes-frontier", "mu1", "negative"]),
        (["run", "own-model", "--set", "a=-1"], ["own-model", "parameters.a", "negative"]),
        (["run", "aedes-frontier", "--set", "wnd=1"], ["wnd", "'wind'"]),
        (["theory", "nowhere.toml"], ["nowhere.toml", "no such file"]),
        (["run", "own-model", "--set", "a=__import__('os')"], ["parameters.a", "not arithmetic"]),
        (["run", "own-model", "--set", "a=9**9**9"], ["parameters.a", "finite"]),
        (["run", "own-model", "--set", "a=nan"], ["parameters.a", "finite"]),
        (["run", "own-model", "--set", "wind"], ["KEY=VALUE"]),
        (["run", "own-model", "--engine", "network"], ["continuum"]),
        (["run", "own-model", "--engine", "swarm", "--set", "replicates=0"], ["replicates"]),
        (["run", "own-model", "--engine", "swarm", "--set", "size=1e12"], ["GB", "Lower the size"]),
        (["sweep", "own-model", "--vary", "wind="], ["empty"]),
        (["sweep", "own-model", "--vary", "wind=0:1"], ["FIRST:LAST:COUNT"]),
    ],
)
def test_bad_input_gets_one_message_and_exit_2(command, tmp_path, arguments, told):
    status, output, error = command(*arguments)
    assert (status, output, error.count("Error:")) == (2, "", 1)
    assert all(words in error for words in told)
    assert not any(tmp_path.iterdir())


def test_help_loads_nothing_heavy():
    program = "import sys, experiments.cli.entry as c; c.main(['--help']); print({'numpy', 'mesa'} & set(sys.modules))"
    output = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout
    assert output.split()[-1] == "set()"


def test_a_sweep_in_which_every_run_fails_says_why(command):
    status, _, error = command("sweep", "own-model", "--vary", "wind=abc", *SMALL)
    assert (status, "'abc'" in error) == (2, True)


def test_a_file_in_the_way_is_refused_before_any_work(command, tmp_path):
    (tmp_path / "report.html").write_text("mine")
    status, _, error = command("compare", "own-model", "--out", ".")
    assert (status, "replicate" in error, (tmp_path / "report.html").read_text()) == (2, False, "mine")

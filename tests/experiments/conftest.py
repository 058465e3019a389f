import pytest

import wingfront
from experiments.cli.entry import main


@pytest.fixture(scope="session")
def logistic():
    """A small frontier scenario whose replicates take milliseconds."""
    return wingfront.load("own-model").replace(duration=8, size=40, replicates=12, step=0.05)


@pytest.fixture(scope="session")
def founder():
    """One individual in the middle of a wide habitat, with birth rate 2 and death rate 1."""
    events = [
        wingfront.Event("birth", {"u": 1}, "b * u"),
        wingfront.Event("death", {"u": -1}, "(d + u) * u"),
    ]
    return wingfront.Scenario(
        model=wingfront.Model(species={"u": wingfront.Species(0.1)}, events=events),
        parameters={"b": 2, "d": 1},
        habitat=wingfront.Interval(extent=(-5, 5)),
        initial={"u": "0.005 * (abs(x) < 0.5)"},
        duration=6,
        individuals=wingfront.Individuals(size=200, replicates=400, seed=1),
    )


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run the command line in an empty folder; gives the exit status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run

import pytest

import wingfront


@pytest.fixture
def write(tmp_path):
    def written(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return written


@pytest.fixture
def declare():
    """A scenario of one species `u`, from (change, rate) pairs."""

    def declared(*events, diffusion=1, drift=0, **keys):
        model = {
            "species": {"u": {"diffusion": diffusion, "drift": drift}},
            "events": [{"change": {"u": change}, "rate": rate} for change, rate in events],
        }
        usual = {"duration": 1, "habitat": wingfront.Interval(extent=(0, 1)), "initial": {"u": 0.1}}
        return wingfront.Scenario(model=model, **usual | keys)

    return declared

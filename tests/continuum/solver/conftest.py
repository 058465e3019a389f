import numpy as np
import pytest

import wingfront


def _declare(events, initial, habitat, duration, species=None, **parameters):
    model = {
        "species": species or {"u": {"diffusion": 1}},
        "events": [{"change": change, "rate": rate} for change, rate in events],
    }
    return wingfront.Scenario(model=model, initial=initial, habitat=habitat, duration=duration, parameters=parameters)


def _profile(result, time, species):
    rows = result.profiles[np.isclose(result.profiles.time, time) & (result.profiles.species == species)]
    return rows.x.to_numpy(), rows.density.to_numpy()


@pytest.fixture(scope="session")
def declare():
    """A scenario from (change, rate) pairs. By default it has one species, u, with diffusion 1."""
    return _declare


@pytest.fixture(scope="session")
def profile_of():
    return _profile

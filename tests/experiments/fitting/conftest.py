import numpy as np
import pandas as pd
import pytest

import network
import wingfront


@pytest.fixture(scope="session")
def logistic():
    """Logistic growth from Florida, in years. `a` and `b` act only through their product."""
    return wingfront.Scenario(
        model={
            "species": {"u": {"diffusion": "D"}},
            "events": [{"change": {"u": 1}, "rate": "a * b * u * (1 - u / K)"}],
        },
        parameters={"D": 0.05, "a": 2, "b": 1, "K": 1, "idle": 1},
        units={"time": "year"},
        duration=100,
        habitat=wingfront.Graph(edges="us-states", front_level=0.5),
        initial={"u": {"FL": 1}},
        title="Simulated <b>records</b>",
    )


@pytest.fixture(scope="session")
def survey():
    """Records of a scenario's run, to the year: late by a delay of each node's own and one of its state's."""

    def surveyed(scenario, seed, delay=0.0, batch=0.0, share=1.0):
        random, graph = np.random.default_rng(seed), scenario.habitat
        states = np.unique(list(graph.geography.states.values()), return_inverse=True)[1]
        times = network.arrival_times(scenario)["time"].to_numpy() + random.exponential(batch, states.max() + 1)[states]
        years = np.floor(1980 + random.random() + times + random.exponential(delay, len(times)))
        return pd.DataFrame({"node": graph.names, "year": years})[random.random(len(times)) < share]

    return surveyed

from types import SimpleNamespace

import numpy as np
import pytest

from abm import MosquitoModel, Swarm
from wingfront import Scenario


@pytest.fixture(params=[Swarm, MosquitoModel], ids=["swarm", "mesa"])
def engine(request):
    return request.param


def declare(events=(), species=None, initial=None, habitat=None, duration=1, parameters=None, **individuals):
    """By default one species `u`, with diffusion 1 and density 1, between walls at 0 and 4."""
    return Scenario(
        model={
            "species": species or {"u": {"diffusion": 1}},
            "events": [{"change": change, "rate": rate} for change, rate in events],
        },
        habitat={"kind": "interval", "extent": [0, 4], **(habitat or {})},
        initial={"u": 1} if initial is None else initial,
        parameters=parameters,
        duration=duration,
        individuals={"seed": 1, **individuals},
    )


def finished(engine, scenario, replicates, times=(), **options):
    """Each replicate in turn, run to its end."""
    for replicate in range(replicates):
        model = engine(scenario, replicate=replicate, times=times, **options)
        model.finish()
        yield model


def mean_and_error(values):
    values = np.asarray(values, dtype=float)
    return values.mean(axis=0), values.std(axis=0, ddof=1) / np.sqrt(len(values))


def binned_means(profile, edges):
    """The mean density between each pair of edges, from the bins of individuals."""
    x, half = profile.x.to_numpy(), (profile.x.iloc[1] - profile.x.iloc[0]) / 2
    mass = np.concatenate(([0], np.cumsum(profile.density) * 2 * half))
    return np.diff(np.interp(edges, np.append(x - half, x[-1] + half), mass)) / np.diff(edges)


def curve_means(profile, edges):
    """The same, from the points of a continuum profile."""
    fine = np.asarray(edges)[:-1, None] + np.diff(edges)[:, None] * (np.arange(400) + 0.5) / 400
    return np.interp(fine, profile.x, profile.density, left=0, right=0).mean(axis=1)


@pytest.fixture(scope="session")
def lab():
    return SimpleNamespace(
        declare=declare,
        finished=finished,
        mean_and_error=mean_and_error,
        binned_means=binned_means,
        curve_means=curve_means,
    )

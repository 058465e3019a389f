"""Fill in the settings of individuals that a scenario leaves open."""

import secrets

import numpy as np

from wingfront import Graph, InputError, Scenario
from wingfront.arrays import Floats

_FOUNDERS = 1000


def resolve(scenario: Scenario, seed: int | str | None = None) -> Scenario:
    """The scenario with every setting under `individuals` filled in. `seed` overrides its own."""
    given = scenario.individuals
    filled: dict[str, object] = {}
    if seed is not None and seed != given.seed:
        filled["seed"] = seed
    elif given.seed is None:
        filled["seed"] = secrets.randbits(32)
    if given.size is None:
        total = starting_totals(scenario).sum()
        if total == 0:
            raise InputError("individuals.size: the start is empty, so there is no default. Give a size.")
        filled["size"] = float(f"{_FOUNDERS / total:.2g}")
    return scenario.replace({f"individuals.{key}": value for key, value in filled.items()}) if filled else scenario


def starting_totals(scenario: Scenario) -> Floats:
    """Each species' total at the start, in density units."""
    if isinstance(scenario.habitat, Graph):
        return np.asarray(scenario.start().sum(axis=1))
    places = scenario.sample_places()
    return scenario.start((places[1:] + places[:-1]) / 2) @ np.diff(places)

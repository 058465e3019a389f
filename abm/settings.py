"""Fill in the settings of individuals that a scenario leaves open."""

import secrets

import numpy as np

from abm.line.founders import starting_mass
from abm.line.scales import default_cell, default_step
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
    if not isinstance(scenario.habitat, Graph):
        if given.step is None:
            filled["step"] = default_step(scenario)
        if given.cell is None:
            filled["cell"] = default_cell(scenario)
    return scenario.replace({f"individuals.{key}": value for key, value in filled.items()}) if filled else scenario


def starting_totals(scenario: Scenario) -> Floats:
    """Each species' total at the start, in density units."""
    if isinstance(scenario.habitat, Graph):
        return np.asarray(scenario.start().sum(axis=1))
    return starting_mass(scenario).cumulative[:, -1]

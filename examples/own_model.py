"""Declare a model in Python: eggs that stay put, and adults that need mates."""

import experiments
from wingfront import Event, Frontier, Individuals, Model, Scenario, Species

model = Model(
    name="mating",
    species={"adults": Species(diffusion="d"), "eggs": Species()},
    events=[
        Event("laying", {"eggs": 1}, "fecundity * adults**2 * (1 - eggs / sites)"),
        Event("hatching", {"eggs": -1, "adults": 1}, "hatch * eggs"),
        Event("death", {"adults": -1}, "mortality * adults"),
    ],
)
scenario = Scenario(
    title="An Allee effect behind a frontier",
    model=model,
    parameters={"d": 1, "fecundity": 10, "sites": 2, "hatch": 0.5, "mortality": 0.5},
    habitat=Frontier(extent=(0, 6), left="wall", expansion=2),
    initial={"adults": "1.5 * cos(pi * x / 12)", "eggs": "1.5 * cos(pi * x / 12)"},
    duration=30,
    individuals=Individuals(size=100, replicates=24, seed=1),
)

comparison = experiments.compare(scenario, engine="swarm")
print(comparison.checks.to_string(index=False))
print(comparison.save("results/mating"))

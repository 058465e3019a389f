"""Exact jumps on a graph, beside rebop, and on the counties beside the states."""

import numpy as np
import rebop

import wingfront
from abm.graph import PatchSwarm
from benchmarks.timing import Row, side_by_side
from wingfront import Graph, Scenario


class Rebop:
    """The same process as mass-action reactions, which rebop evaluates fastest, in its sparse form."""

    def __init__(self, scenario: Scenario) -> None:
        graph, system, size = scenario.habitat, scenario.system, scenario.individuals.size
        assert isinstance(graph, Graph)
        assert size is not None
        self.duration, self.process = scenario.duration, rebop.Gillespie()
        names = np.array([[f"{species}_{node}" for node in graph.names] for species in system.species])
        self.start = dict(zip(names.ravel().tolist(), np.rint(size * scenario.start()).astype(int).flat, strict=True))
        for here in names.T:
            for rate, powers, event in zip(system.coefficients(), system.term_powers, system.term_event, strict=True):
                before, after = (np.repeat(here, n).tolist() for n in (powers, powers + system.change[event]))
                self.process.add_reaction(rate * size ** (1.0 - powers.sum()), before, after)
        edges = graph.weights.tocoo()
        for row, diffusion in zip(names.tolist(), system.diffusion, strict=True):
            for source, target, weight in zip(edges.row, edges.col, edges.data, strict=True):
                self.process.add_reaction(diffusion * weight, [row[source]], [row[target]])

    def __call__(self) -> None:
        path = self.process.run(self.start, tmax=self.duration, nb_steps=150, rng=1, sparse=True)
        self.alive = int(sum(path[name].values[-1] for name in self.start))


class Ours:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.jumps = scenario, 0

    def __call__(self) -> None:
        swarm = PatchSwarm(self.scenario, seed=1, exact=True)
        swarm.run()
        self.jumps = swarm.events + swarm.moves
        self.alive = int(swarm.census().sum())


def rows() -> list[Row]:
    states = wingfront.load("competition-states")
    ours, peer = Ours(states), Rebop(states)
    # Every county starts full, so that all of the graph is in play.
    everywhere = {"habitat": {"kind": "graph", "edges": "us-counties"}, "initial": dict.fromkeys(states.initial, 23.5)}
    counties = Ours(states.replace(everywhere, duration=100))
    own, other, large = side_by_side(ours, peer, counties, repeats=3)
    if abs(ours.alive / peer.alive - 1) > 0.03:  # one run's total scatters by 0.5%
        raise AssertionError(f"the runs end with {ours.alive} and {peer.alive} individuals, so the processes differ")
    # rebop does not count its jumps. It runs the same process for the same time, so it makes as many.
    rate, peer_rate, county_rate = ours.jumps / own.warm, ours.jumps / other.warm, counties.jumps / large.warm
    return [
        Row(
            "Exact jumps on competition-states",
            f"{rate / 1e6:.0f} million a second",
            f"rebop, {peer_rate / 1e6:.2f} million a second",
            rate / peer_rate,
            50,
            cold=f"{own.cold:.2f} s",
        ),
        Row(
            "Cost of a jump on the counties",
            f"{1e9 / county_rate:.1f} ns",
            f"the states, {1e9 / rate:.1f} ns",
            rate / county_rate,
            3,
            ceiling=True,
        ),
    ]

"""From a scenario to a stepper at time 0."""

from collections.abc import Callable

import numpy as np

from continuum.solver.accuracy import SMALLEST
from continuum.solver.breaks import Switches
from continuum.solver.demands import Demands, finest_width
from continuum.solver.landmarks import Landmarks, Timetable
from continuum.solver.problem import FRONT, eased, tabulate, without_mobile
from continuum.solver.start import first_vertices, resolve_start
from continuum.solver.stepper import Stepper
from wingfront import validation
from wingfront.arrays import Floats
from wingfront.errors import InputError
from wingfront.graph import Graph
from wingfront.habitat import Frontier, Interval, Line
from wingfront.scenario import Scenario
from wingfront.system import System

DEFAULT_TOLERANCE = 1e-5
TIGHTEST, LOOSEST = 1e-11, 1e-2


def line_of(scenario: Scenario) -> Line:
    if not isinstance(scenario, Scenario):
        raise InputError(f"scenario: {scenario!r} is not a scenario. Make one with wingfront.load(...).")
    if isinstance(scenario.habitat, Graph):
        raise InputError(
            "habitat.kind: the continuum engine needs a line, and this is a graph. "
            "Use the network engine: network.solve, or --engine network."
        )
    return scenario.habitat


def level_of(scenario: Scenario) -> float | None:
    """The density that marks the fronts on an interval; None for a frontier."""
    habitat = line_of(scenario)
    if isinstance(habitat, Frontier):
        return None
    if habitat.front_level is not None:
        return habitat.front_level
    from wingfront.kinetics import front_level  # it imports SciPy's integrators, which nothing else here needs

    return front_level(scenario)


def checked_tolerance(tolerance: float) -> float:
    value = validation.number(tolerance, "tolerance")
    if not TIGHTEST <= value <= LOOSEST:
        raise InputError(f"tolerance: {value:g} is out of range. Give a value from {TIGHTEST:g} to {LOOSEST:g}.")
    return value


def begin(scenario: Scenario, tolerance: float, outputs: Floats, level: float | None) -> Stepper:
    """`outputs` are the times at which the solution will be read, and `level` marks the fronts on an interval."""
    habitat, system = line_of(scenario), scenario.system
    significant = np.inf
    if level is not None:
        significant = level
    elif isinstance(habitat, Frontier) and habitat.expansion > 0:
        significant = system.diffusion[scenario.leader] / habitat.expansion
    demands = Demands(system, tolerance, significant, scenario.duration, outputs)
    return _stepper(scenario, system, habitat, scenario.start, demands, _beyond(scenario, tolerance, outputs))


def _beyond(scenario: Scenario, tolerance: float, outputs: Floats) -> Stepper | None:
    """The immobile stages ahead of the fronts. Nothing behind a front acts on them, so they run by themselves."""
    habitat = line_of(scenario)
    if habitat.seeded_extent == habitat.extent or scenario.system.mobile.all():
        return None
    system = without_mobile(scenario.system)

    def start(places: Floats) -> Floats:
        return scenario.start(places) * ((places < habitat.extent[0]) | (places > habitat.extent[1]))

    demands = Demands(system, tolerance, np.inf, scenario.duration, outputs)
    return _stepper(scenario, system, Interval(extent=habitat.seeded_extent), start, demands, None)


def _stepper(
    scenario: Scenario,
    system: System,
    habitat: Line,
    start: Callable[[Floats], Floats],
    demands: Demands,
    beyond: Stepper | None,
) -> Stepper:
    problem = tabulate(system, habitat, scenario.leader, degree=10 if demands.tolerance > 1e-8 else 14)
    (low, high), finest = habitat.extent, finest_width(*habitat.extent)
    coefficients = [*system.term_coefficients, *system.drift_entries]
    starts = list(zip(scenario.start_expressions, scenario.system.mobile, strict=True))
    # Diffusion wipes out the breaks in a mobile species' start. Those of an immobile one stay.
    lasting = Switches([*coefficients, *(formula for formula, mobile in starts if not mobile)], "x")
    passing = Switches([formula for formula, mobile in starts if mobile], "x")
    inner = np.append(lasting.between(low, high).all, line_of(scenario).extent)
    inner = np.unique(inner[(low + finest < inner) & (inner < high - finest)])
    moving = [side for side in range(2) if problem.ends[side] == FRONT and problem.expansion > 0]
    if len(moving) == 2 and not len(inner):
        inner = np.array([(low + high) / 2])
    pins = np.concatenate([[low], inner, [high]])
    vertices, pinned = first_vertices(pins, passing.between(low, high).all, finest)
    # An immobile stage keeps a jump or a corner where a front started, and where its seeding ends.
    edges = np.empty(0) if system.mobile.all() else np.union1d(habitat.extent, habitat.seeded_extent)
    ahead = lasting if beyond is not None or system.mobile.all() else Switches(coefficients, "x")
    landmarks = {side: Landmarks(side, habitat.extent[side], ahead, edges, demands.tolerance) for side in moving}
    pinned[[-side for side in moving]] = False
    mesh = resolve_start(problem, start, vertices, pinned, lambda *mesh: demands.at(0.0, 0.0, *mesh), finest)
    if moving:
        leader = mesh[2][scenario.leader]
        width = leader @ problem.basis.weights @ np.diff(mesh[0]) / max(leader.max(), SMALLEST)
        problem = eased(problem, leader.max(), max(demands.tolerance * width, 1000 * finest))
    timetable = Timetable(Switches(coefficients, "t"), scenario.duration)
    return Stepper(system, problem, mesh, demands, timetable, landmarks, beyond)

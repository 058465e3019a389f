"""Tian and Ruan: two life stages, a wind and one frontier."""

import dataclasses
import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import brentq

import continuum
import wingfront
from experiments.claims.check import Check
from experiments.claims.fronts import front_advance
from experiments.claims.limits import LIMIT_TOLERANCE
from experiments.estimators.intervals import Estimate
from experiments.estimators.replicates import totals
from experiments.estimators.speeds import front_speed
from experiments.figures.style import legend_above, panels
from experiments.papers import drawing
from experiments.papers.cases import VANISHING, Case, claims_of
from experiments.papers.paper import Outcome, Paper, Row, Tables
from experiments.papers.printed import Printed
from experiments.reports.page import Plate
from wingfront import Scenario

PRINTED = Printed("Tian and Ruan")
# By unit: the printed expansion, wind, and speed of the front. The paper has the second front stop.
_RUNS = {
    "large-expansion": (1.7, 0.08164, 0.625),
    "small-expansion": (0.5, 0.08164, 0.0),
    "strong-wind": (0.5, 1.2, 0.535),
}
# The paper says "about" of the speeds that it reads off its figures.
_ABOUT = 0.05
_GAMMA, _K, _MU1, _MU2 = 0.25, 6.66e-3, 1.33e-3, 3.33e-4


def _scenario(unit: str) -> Scenario:
    expansion, wind, _ = _RUNS[unit]
    return wingfront.load("aedes-tian-ruan").replace(expansion=expansion, wind=wind)


def _numbers(_: bool) -> Outcome:
    return Outcome([*_scaled_parameters(), _scaling_of_mu(), *_theory(), *_simulations(), _flux_at_the_wall()])


def _scaled_parameters() -> Iterator[Row]:
    field = wingfront.load("aedes-frontier").parameters
    diffusion, wind, gamma, r, k1, k2, mu1, mu2 = (
        float(str(field[name])) for name in ("D", "wind", "gamma", "r", "k1", "k2", "mu1", "mu2")
    )
    pace = math.sqrt(r * diffusion)
    swapped = "The values of gamma and k seem to have changed places: the scaling under (2.3) of the field values gives"
    yield PRINTED.number("gamma", "0.25", gamma / r, "(6.1)", f"{swapped} gamma = {gamma:g} / {r:g}.")
    yield PRINTED.number("k", "6.66e-3", k1 / k2, "(6.1)", f"{swapped} k = {k1:g} / {k2:g}.")
    yield PRINTED.number("mu1", "1.33e-3", mu1 / r, "(6.1)")
    yield PRINTED.number("mu2", "3.33e-4", mu2 / r, "(6.1)")
    yield PRINTED.number("nu", "8.164e-2", wind / pace, "section 6.1")
    own = f"The paper's own scaling, with sqrt(r D) = {pace:.5g} km/day, gives this."
    yield PRINTED.number("field value of nu = 1.2", "2.94e-2", 1.2 * pace, "section 6.2", own)
    yield PRINTED.number("field value of mu = 1.7", "4.16e-2", 1.7 * pace / k1, "section 6.1", own)
    yield PRINTED.number("field value of mu = 0.5", "1.12e-2", 0.5 * pace / k1, "section 6.1", own)


def _scaling_of_mu() -> Row:
    field = wingfront.load("aedes-frontier")
    diffusion, r, k1, expansion = 0.0125, 30, 25, 0.0416
    length = math.sqrt(diffusion / r)

    def final_km(mu: float) -> float:
        scaled = wingfront.load("aedes-crowd-drift").parameters
        shape = f"cos(pi * x * {length!r})"
        habitat = {"kind": "frontier", "extent": [0, 0.5 / length], "left": "wall", "expansion": mu}
        start = {"winged": f"0.4 * {shape}", "aquatic": f"2 * {shape}"}
        run = Scenario(model="aedes", duration=r * field.duration, habitat=habitat, parameters=scaled, initial=start)
        return float(continuum.solve(run).fronts.right.iloc[-1] * length)

    theirs, ours = k1 * expansion / math.sqrt(r * diffusion), k1 * expansion / diffusion
    note = (
        f"Putting (2.2) into the Stefan condition gives mu = k1 expansion / D, and not k1 expansion / sqrt(r D). In "
        f"field units the front is at {continuum.solve(field).fronts.right.iloc[-1]:.4f} km on day 10. Scaled with our "
        f"mu it is at {final_km(ours):.4f} km, and with the printed one at {final_km(theirs):.4f} km."
    )
    return PRINTED.formula("scaling of mu", theirs, ours, "under (2.3)", note)


def _theory() -> Iterator[Row]:
    theory = continuum.predict(_scenario("large-expansion"), thresholds=False)
    winged, aquatic = theory["equilibrium"]["winged"], theory["equilibrium"]["aquatic"] * _K
    surplus = _GAMMA - _MU1 * (_MU2 + _GAMMA)
    own_winged, own_aquatic = surplus / (_MU1 * _K + _GAMMA), _K * surplus / (_GAMMA * (_K + _MU2 + _GAMMA))
    yield PRINTED.formula("formula for u*", own_winged, winged, "Lemma 5.1")
    yield PRINTED.formula("formula for v*", own_aquatic, aquatic, "Lemma 5.1")
    yield PRINTED.number("u*", "0.9991", winged, "(6.2)", f"The paper's own formula (5.2) gives {own_winged:.6f}.")
    yield PRINTED.number("v*", "0.0259", aquatic, "(6.2)")
    yield PRINTED.number("R0", "750.8795", theory["r0"], "(6.2)")
    for unit, text, place in (("large-expansion", "2.57", "section 6.1"), ("strong-wind", "4.05", "section 6.2")):
        wind = _RUNS[unit][1]
        ours, own = continuum.travelling_wave(_scenario(unit)).speed, _root_of_the_cubic(wind)
        yield PRINTED.formula(f"cubic for c_min at nu = {wind:g}", own, ours, "Lemma 5.3")
        note = f"The paper's own cubic, in Lemma 5.3, gives {own:.5f}."
        yield PRINTED.number(f"c_min at nu = {wind:g}", text, ours, place, note)


def _root_of_the_cubic(wind: float) -> float:
    """The speed at which the cubic of Lemma 5.3 has a double root."""

    def at_the_turn(speed: float) -> float:
        loss = (_MU2 + _GAMMA) / speed
        square, linear = loss + wind - speed, _MU1 - (wind - speed) * loss
        turn = (square - math.sqrt(square**2 + 3 * linear)) / 3
        return -(turn**3) + square * turn**2 + linear * turn - (_MU1 * loss - _GAMMA / speed)

    return float(brentq(at_the_turn, wind + 1e-3, wind + 10))


def _simulations() -> Iterator[Row]:
    for unit, (expansion, wind, theirs) in _RUNS.items():
        scenario = _scenario(unit)
        speeds = [front_speed(continuum.solve(scenario, tolerance=tolerance)).value for tolerance in (1e-3, 1e-5, 1e-7)]
        note = (
            f"With solver tolerances of 1e-3, 1e-5 and 1e-7 the late speed is {', '.join(f'{c:.6f}' for c in speeds)}, "
            f"and the semi-wave, which is the same for any start, moves at {continuum.semi_wave(scenario).speed:.6f}."
        )
        if theirs:
            check = Check("continuum", theirs, Estimate.exact(speeds[-1], note), _ABOUT)
            statement = f"The front moves at about {theirs:g}."
        else:
            note += f" From any start wider than {continuum.critical_length(scenario):.4f} it advances for good."
            check = Check("continuum", 0.0, Estimate.exact(speeds[-1], note), LIMIT_TOLERANCE)
            statement = "The front stays bounded, so its speed tends to 0."
        yield PRINTED.statement(f"front speed at mu = {expansion:g} and nu = {wind:g}", statement, check, "section 6")
    short = _scenario("large-expansion").replace(duration=8)
    start = {name: str(formula).replace("x / 10", "x / 200") for name, formula in short.initial.items()}
    literal = continuum.solve(short.replace(extent=[0, 100], initial=start)).fronts.right.iloc[-1]
    note = (
        "The paper prints no h0. We read its 100 as grid points and take h0 = 5, which the printed speed would double. "
        f"Taken as a length, 100 grows to {literal:.1f}."
    )
    growth = Estimate.exact(continuum.solve(short).fronts.right.iloc[-1] / 5, note)
    check = Check("continuum", 2.0, growth, _ABOUT)
    yield PRINTED.statement("growth of the range", "By t = 8 the range has doubled.", check, "section 6.1")


def _flux_at_the_wall() -> Row:
    """With no events, total + diffusion / expansion * length changes only through the wall."""
    windy = _scenario("strong-wind").replace(duration=8)
    run = continuum.solve(dataclasses.replace(windy, model=dataclasses.replace(windy.model, events=())))
    expansion, wind, _ = _RUNS["strong-wind"]
    total, beside = totals(run, "winged").iloc[0], run.profiles.query("species == 'winged' and x == 0")
    gained = (total.iloc[-1] - total.iloc[0] + np.ptp(run.fronts.right) / expansion) / total.iloc[0]
    carried = wind * np.trapezoid(beside.density, beside.time) / total.iloc[0]
    note = (
        "With no births or deaths and nu = 1.2, this many times the starting total has come in by t = 8. The paper's "
        f"own flux, -D M_x + nu M, is nu M at the wall, which adds up to {carried:.3g}."
    )
    check = Check("continuum", 0.0, Estimate.exact(gained, note), LIMIT_TOLERANCE)
    return PRINTED.statement("flux at the wall", "M_x = 0 at the wall means that none cross it.", check, "section 2")


def _case(unit: str, mesa: int = 0) -> Case:
    expansion, wind, _ = _RUNS[unit]
    label, changes = f"mu = {expansion:g} and nu = {wind:g}", {"expansion": expansion, "wind": wind}
    return Case(label, "aedes-tian-ruan", changes, claims_of("aedes"), swarm=256, mesa=mesa, shown=(0, 2, 4, 8))


def _pair(tables: Tables, units: tuple[str, str], fronts: bool) -> Figure:
    figure, axes = panels(2, sharex=True, sharey=True)
    for ax, unit in zip(axes, units, strict=True):
        expansion, wind, speed = _RUNS[unit]
        if fronts:
            drawing.plot_paths(ax, tables[unit]["fronts"])
            ax.plot([0, 40], [5, 5 + 40 * speed], label="at the printed speed", **drawing.PRINTED)
            ax.set(xlabel="time t (units of 1/r)", ylabel="front h (units of √(D/r))")
        else:
            drawing.plot_densities(ax, tables[unit]["densities"], "winged")
            ax.set(xlabel="x (units of √(D/r))", ylabel="winged density u (share of k1)", xlim=(0, 8.7), ylim=(0, 1.1))
        ax.set_title(f"mu = {expansion:g}, nu = {wind:g}")
        ax.label_outer()
    return legend_above(figure)


def _plates(tables: Tables) -> list[Plate]:
    plates = []
    pairs = {"expansion": ("large-expansion", "small-expansion"), "wind": ("small-expansion", "strong-wind")}
    for number, (what, units) in zip((1, 3), pairs.items(), strict=True):
        caption = f"Figure {number}. Winged mosquitoes at t = 0, 2, 4 and 8, from below, for two values of the {what}."
        plates.append(Plate(f"figure-{number}", caption, partial(_pair, tables, units, False)))
        caption = f"Figure {number + 1}. The front under two values of the {what}. {drawing.BANDS}"
        plates.append(Plate(f"figure-{number + 1}", caption, partial(_pair, tables, units, True)))
    return plates


PAPER = Paper(
    PRINTED.authors,
    "C. Tian and S. Ruan, A free boundary problem for Aedes aegypti mosquito invasion",
    {
        "large-expansion": _case("large-expansion", mesa=64),
        "small-expansion": _case("small-expansion"),
        "strong-wind": _case("strong-wind"),
        "field": Case("field values", "aedes-frontier", {}, claims_of("aedes"), swarm=256),
        "dying": Case(
            "R0 below 1",
            "aedes-tian-ruan",
            {"mu1": 2, "wind": 0, "duration": 200},
            (*VANISHING, front_advance),
            swarm=256,
            mesa=192,
        ),
        "numbers": _numbers,
    },
    _plates,
    [
        "Theorem 4.1 assumes gamma = 0, where Theorem 4.2 shows that nu = 0, no wind, is meant. We check it so.",
        "The start (6.3) has no aquatic stage beyond h0, though hypothesis (2.4) asks for some everywhere.",
    ],
)

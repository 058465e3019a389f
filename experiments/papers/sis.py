"""Ge, Kim, Lin and Zhu: an epidemic between two frontiers, in a varying habitat."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.figure import Figure

import continuum
import wingfront
from experiments.claims import fronts, reproduction_numbers, thresholds
from experiments.claims.check import Check
from experiments.claims.evidence import Evidence
from experiments.claims.further import SLACK
from experiments.claims.limits import LIMIT_TOLERANCE
from experiments.estimators.intervals import Estimate
from experiments.estimators.replicates import outward_paths, summary
from experiments.figures.style import legend_above, panels
from experiments.papers import drawing
from experiments.papers.cases import VANISHING, Case, claims_of
from experiments.papers.paper import Outcome, Paper, Row, Tables
from experiments.papers.printed import Printed
from experiments.reports.page import Plate

PRINTED = Printed("Ge, Kim, Lin and Zhu")
# Section 7's values, with beta and gamma as they are far away.
_D, _ALPHA, _BETA, _GAMMA, _N = 4, 1.5, 4, 1, 2
# The winds mirror each other, so what does not depend on the direction is checked once.
_ONCE = (
    reproduction_numbers.reproduction_number,
    reproduction_numbers.reproduction_number_falls,
    reproduction_numbers.reproduction_limits,
    thresholds.threshold_in_the_start,
)


def _numbers(_: bool) -> Outcome:
    return Outcome([*_reproduction_numbers(), *_far_densities()])


def _reproduction_numbers() -> Iterator[Row]:
    scenario = wingfront.load("sis")
    # A trace of x keeps `continuum` from using a closed form of its own.
    uniform = scenario.replace(beta=f"{_BETA} + 1e-12 * sin(x)", gamma=_GAMMA)
    leak, swept = _D * (math.pi / 2) ** 2, _ALPHA**2 / (4 * _D)
    still, windy = (continuum.reproduction_number(uniform, advection=advection) for advection in (False, True))
    yield PRINTED.formula("Dirichlet number", _BETA / (_GAMMA + leak), still, "Theorem 3.2(f)")
    yield PRINTED.formula("number with advection", _BETA / (_GAMMA + leak + swept), windy, "Theorem 3.4(d)")

    numbers = [continuum.reproduction_number(scenario, (-half, half)) for half in (100, 200, 400, 800)]
    note = (
        f"On ranges of length 200, 400, 800 and 1600 the number is {', '.join(f'{number:.4f}' for number in numbers)}. "
        f"With alpha^2 / (4 d), as in Theorem 3.4(d), the bound is {_BETA / (_GAMMA + swept):.4f} and holds."
    )
    check = Check(
        "theory", _BETA / (_GAMMA + swept / _D), Estimate.exact(numbers[-1], note), LIMIT_TOLERANCE, relation=">="
    )
    statement = "On ever longer ranges the number ends up at least beta / (gamma + alpha^2 / (4 d^2))."
    yield PRINTED.statement("bound on a long range", statement, check, "Theorems 3.4(c) and 3.5")

    note = "From alpha = -1.5, which the examples use, to 0. Only alpha^2 enters the number, so it falls with |alpha|."
    against, calm = (continuum.reproduction_number(scenario.replace(alpha=alpha)) for alpha in (-_ALPHA, 0))
    check = Check("theory", against, Estimate.exact(calm, note), SLACK, relation="<=")
    yield PRINTED.statement("trend in alpha", "The number falls as alpha rises.", check, "Theorem 3.4(a)")


def _far_densities() -> Iterator[Row]:
    scenario, growth, crowding = wingfront.load("sis"), _BETA - _GAMMA, _BETA / _N
    meant = f"The equation is at rest at a / b = {growth / crowding:g}, as (6.1) and (6.2) have it."
    behind = continuum.semi_wave(scenario, "left").profile.density.iloc[-1]
    yield PRINTED.formula("limit b / a of the left semi-wave", crowding / growth, behind, "(6.3)", meant)
    far = continuum.stationary_profile(scenario, (90, 100)).density.mean()
    yield PRINTED.formula("limit b of the stationary profile", crowding, far, "proof of Theorem 6.3", meant)


def _downwind_leads(evidence: Evidence) -> Outcome:
    sign = math.copysign(1, evidence.scenario.system.drift_coefficients()[0, 0])
    rows = []
    for engine, result in evidence.results.items():
        lead = sign * (outward_paths(result, "right") - outward_paths(result, "left")).iloc[:, -1]
        check = Check(engine, 0.0, summary(result, lead), 0.0, relation=">=")
        rows.append(PRINTED.statement("lead of the downwind front", "It goes further.", check, "Example 7.1"))
    return Outcome(rows)


def _spreading(alpha: float) -> Case:
    claims = claims_of("sis", but=_ONCE if alpha < 0 else ())
    shown = np.linspace(0, 10, 101).round(9).tolist()
    label = f"mu = 6 and alpha = {alpha:g}"
    return Case(label, "sis", {"alpha": alpha}, claims, shown=shown, extra=_downwind_leads)


def _vanishing(alpha: float, mesa: int) -> Case:
    changes, shown = {"alpha": alpha, "expansion": 1, "duration": 4}, np.linspace(0, 0.8, 81).round(9).tolist()
    claims = (*VANISHING, fronts.front_advance)
    return Case(f"mu = 1 and alpha = {alpha:g}", "sis", changes, claims, swarm=128, mesa=mesa, steps=100, shown=shown)


def _example(tables: Tables, fate: str) -> Figure:
    figure, axes = panels(2, height=3.8, sharey=True)
    darkest = 2.2 if fate == "spreading" else 1.0
    for ax, way, alpha in zip(axes, ("rightward", "leftward"), (_ALPHA, -_ALPHA), strict=True):
        unit = tables[f"{fate}-{way}"]
        solved = unit["densities"].query("engine == 'continuum'")
        x = np.linspace(-1.08, 1.08, 500) * solved.x.abs().max()
        field = {time: np.interp(x, rows.x, rows.density, left=0, right=0) for time, rows in solved.groupby("time")}
        mesh = ax.pcolormesh(x, list(field), list(field.values()), cmap="Greys", vmin=0, vmax=darkest, rasterized=True)
        for (engine, _), path in unit["fronts"].groupby(["engine", "side"], sort=False):
            style = drawing.style_of(engine)
            ax.plot(path.place, path.time, **style)
            ax.fill_betweenx(path.time, path.low, path.high, color=style["color"], alpha=0.25, linewidth=0)
        ax.set(xlabel="x (model units)", ylabel="time (model units)", title=f"alpha = {alpha:g}", ylim=(0, max(field)))
        ax.grid(False)
        ax.label_outer()
    figure.colorbar(mesh, ax=axes, label="I in the PDE (model units)")
    return legend_above(figure)


def _plates(tables: Tables) -> list[Plate]:
    spreads = f"Figure 1. With mu = 6 the epidemic spreads, faster downwind. Lines are the fronts. {drawing.BANDS}"
    vanishes = f"Figure 2. With mu = 1 it vanishes, and its fronts stop. {drawing.BANDS}"
    return [
        Plate("figure-1", spreads, partial(_example, tables, "spreading")),
        Plate("figure-2", vanishes, partial(_example, tables, "vanishing")),
    ]


PAPER = Paper(
    PRINTED.authors,
    "J. Ge, K. I. Kim, Z. Lin and H. Zhu, A SIS reaction-diffusion-advection model in a low-risk and high-risk domain",
    {
        "spreading-rightward": _spreading(_ALPHA),
        "spreading-leftward": _spreading(-_ALPHA),
        "still-air": Case(
            "mu = 6 and alpha = 0", "sis", {"alpha": 0}, (fronts.front_speed, reproduction_numbers.reproduction_limits)
        ),
        "vanishing-rightward": _vanishing(_ALPHA, mesa=64),
        "vanishing-leftward": _vanishing(-_ALPHA, mesa=0),
        "numbers": _numbers,
    },
    _plates,
    [
        "The condition on a small advection, and the order of the speeds in Proposition 6.2(iii), are written for a "
        "positive alpha. For the examples with alpha = -1.5 we read them with the two sides exchanged.",
        "We hold the text without its title page, so the numbers of its theorems may differ from the journal's.",
    ],
)

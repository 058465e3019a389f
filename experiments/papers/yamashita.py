"""Yamashita, Takahashi and Chapiro: two waves under a drift that grows with density."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import continuum
import wingfront
from experiments.claims.check import Check
from experiments.claims.evidence import Evidence
from experiments.claims.limits import LIMIT_TOLERANCE
from experiments.claims.shapes import aligned
from experiments.estimators.intervals import Estimate
from experiments.figures.style import COLOURS, PALETTE, legend_above, panels
from experiments.papers import drawing, poincare
from experiments.papers.cases import Case, claims_of
from experiments.papers.paper import Outcome, Paper, Row, Tables
from experiments.papers.printed import Printed
from experiments.reports.page import Plate
from wingfront import Scenario

PRINTED = Printed("Yamashita, Takahashi and Chapiro")
UPWIND = poincare.WaveEquations(speed=-0.4531)
# The field values, in km and days.
_D, _WIND, _GAMMA, _R, _K1, _K2, _MU1, _MU2 = 0.0125, 0.05, 0.2, 30, 25, 100, 0.04, 0.01
_KM, _PACE = math.sqrt(_D / _R), math.sqrt(_D * _R)
_MANIFOLDS = {"A": ("unstable manifold of A", PALETTE[3]), "B": ("stable manifold of B", PALETTE[9])}


def _as_printed() -> Scenario:
    names = {name: getattr(UPWIND, name) for name in ("wind", "gamma", "mu1", "mu2")}
    return wingfront.load("aedes-crowd-drift").replace(k2=1 / UPWIND.k, **names)


def _numbers(_: bool) -> Outcome:
    orbit = continuum.heteroclinic_orbit(_as_printed(), "left", -UPWIND.speed)
    points = orbit.manifolds.drop_duplicates(["z", "species"]).sort_values("z")
    winged, aquatic = (points[points.species == name] for name in ("winged", "aquatic"))
    states = np.array([winged.density, winged.slope, aquatic.density * UPWIND.k])
    paths = poincare.manifolds(UPWIND, winged.z.to_numpy(), states, np.linspace(0.7, 1.3, 8))
    ours = float(np.interp(0, UPWIND.height(states), states[0]))
    note = "The m at which the traces of the printed system (3) cross, beside the m at which our orbit meets the plane."
    check = Check("theory", poincare.meeting(paths)[0], Estimate.exact(ours, note), LIMIT_TOLERANCE)
    meeting = PRINTED.statement(
        "meeting of the manifolds", "The traces cross, so an orbit exists.", check, "section 4.2"
    )
    rows = [*_parameters(), *_theory(), *_eigenvalues(orbit.eigenvalues), meeting]
    return Outcome(rows, {"paths": paths, "orbit": orbit.profile.rename(columns={"z": "x"})})


def _parameters() -> Iterator[Row]:
    scaled = {
        "nu": ("8.164e-2", _WIND / _PACE),
        "gamma": ("6.66e-3", _GAMMA / _R),
        "k": ("2.5e-1", _K1 / _K2),
        "mu1": ("1.33e-3", _MU1 / _R),
        "mu2": ("3.33e-4", _MU2 / _R),
    }
    return (PRINTED.number(name, text, ours, "section 4") for name, (text, ours) in scaled.items())


def _theory() -> Iterator[Row]:
    theory = continuum.predict(_as_printed(), thresholds=False)
    rest = {"m*": theory["equilibrium"]["winged"], "a*": theory["equilibrium"]["aquatic"] * UPWIND.k}
    for (name, ours), text, own in zip(rest.items(), ("0.951", "0.971"), UPWIND.occupied[::2], strict=True):
        yield PRINTED.formula(f"formula for {name}", own, ours, "(4)")
        yield PRINTED.number(name, text, ours, "section 4.2")
    note = "The paper reads it off a simulation, so it has the tolerance that our own simulations have."
    for name, side, scaled, field in (("downwind", "right", 0.4534, 0.2776), ("upwind", "left", -0.4531, -0.2775)):
        ours = math.copysign(theory[f"wave_speed_{side}"], scaled)
        for unit, theirs, factor in (("", scaled, 1), (" in km/day", field, _PACE)):
            check = Check("theory", theirs, Estimate.exact(ours * factor, note), LIMIT_TOLERANCE)
            yield PRINTED.statement(f"{name} speed{unit}", f"The paper prints {theirs}.", check, "section 4.1")


def _eigenvalues(ours: dict[str, Any]) -> Iterator[Row]:
    printed = {"empty": {"1": "0.1999", "2": "0.4743"}, "occupied": {"3": "-0.0467", "4": "-0.5403"}}
    for where, values in printed.items():
        rest, sign = (np.zeros(3), 1) if where == "empty" else (UPWIND.occupied, -1)

        def pair(rates: Any, sign: int = sign) -> list[float]:
            return sorted((rate for rate in np.real(rates) if sign * rate > 0), key=abs)

        own, constant = (pair(np.linalg.eigvals(UPWIND.jacobian(rest, plain))) for plain in (False, True))
        for index, (number, text) in enumerate(values.items()):
            note = (
                f"The paper's own Jacobian (6) gives {own[index]:.4f}. With a drift that does not depend on density, "
                f"as in the earlier model, it would be {constant[index]:.4f}."
            )
            yield PRINTED.number(f"eigenvalue {number}", text, pair(ours[where])[index], "section 4.2", note)


def _in_step(profile: pd.DataFrame, level: float, z: np.ndarray) -> pd.DataFrame:
    """The profile at distances `z` from where the aquatic stage, which is the less noisy, crosses `level`."""
    parts = aligned(profile, "aquatic", level, "left").groupby("species")
    return pd.DataFrame({name: np.interp(z, part.z, part.density) for name, part in parts}, index=pd.Index(z, name="z"))


_Z, _HALF = np.linspace(-25, 125, 301), UPWIND.occupied[2] / UPWIND.k / 2


def _upwind_fronts(evidence: Evidence) -> Outcome:
    shapes = []
    for engine, result in evidence.results.items():
        final = result.profiles[result.profiles.time == result.scenario.duration]
        each = pd.concat([_in_step(profile, _HALF, _Z) for _, profile in final.groupby("replicate")])
        shapes.append(each.groupby("z").mean().reset_index().assign(engine=engine))
    return Outcome(tables={"shapes": pd.concat(shapes)})


def _invasion(tables: Tables) -> Figure:
    scaled = tables["waves"]["densities"]
    field = scaled.assign(x=scaled.x * _KM, time=scaled.time / _R, density=scaled.density * _K1)
    figure, axes = panels(2)
    for ax, species, capacity in zip(axes, ("winged", "aquatic"), (_K1, _K2), strict=True):
        drawing.plot_densities(ax, field, species)
        ax.set(xlabel="x (km)", ylabel=f"density (capacity is {capacity})", title=species, xlim=(-4.6, 4.6))
    return legend_above(figure)


def _phase_space(tables: Tables) -> Figure:
    paths, figure = tables["numbers"]["paths"], Figure(figsize=(7, 5.4), layout="constrained")
    ax: Any = figure.add_subplot(projection="3d", computed_zorder=False)
    rest = UPWIND.occupied
    m, h = np.meshgrid([0.1, 0.5], [1.3 * paths.h.min(), 1.2 * paths.h.max()])
    ax.plot_surface(m, h, (rest @ rest / 2 - rest[0] * m) / rest[2], color="0.6", alpha=0.25, shade=False)
    for (name, _), path in paths.groupby(["manifold", "path"]):
        label, colour = _MANIFOLDS[name]
        ax.plot(path.m, path.h, path.a, color=colour, linewidth=0.9, label=label)
        ax.plot(*path[["m", "h", "a"]].iloc[0], "*", color=colour, markersize=6)
    for name, state in (("A", np.zeros(3)), ("B", rest)):
        ax.plot(*state, "o", color="0.15")
        ax.text(*(state + np.array([0, 0, 0.05])), name)
    ax.set(xlabel="winged m (share of k1)", ylabel="slope h (per √(D/r))", zlabel="aquatic a (share of k2)")
    ax.locator_params(nbins=4)
    ax.set_box_aspect(None, zoom=0.88)
    return legend_above(figure)


def _plane(tables: Tables) -> Figure:
    paths = tables["numbers"]["paths"]
    figure, (ax,) = panels()
    for name, trace in poincare.traces(paths).groupby("manifold"):
        ax.plot(trace.m, trace.h, "*-", color=_MANIFOLDS[name][1], label=_MANIFOLDS[name][0])
    ax.plot(*poincare.meeting(paths), "o", color="0.15", label="P, on the orbit")
    ax.set(xlabel="winged m (share of k1)", ylabel="slope h (per √(D/r))")
    return legend_above(figure)


def _shape(tables: Tables, species: str) -> Figure:
    figure, (ax,) = panels()
    scale, capacity = (1, "k1") if species == "winged" else (UPWIND.k, "k2")
    orbit = _in_step(tables["numbers"]["orbit"], _HALF, _Z)
    ax.plot(_Z, orbit[species] * scale, color=COLOURS["theory"], linewidth=5, alpha=0.25, label="heteroclinic orbit")
    for engine, shape in tables["waves"]["shapes"].groupby("engine"):
        ax.plot(shape.z, shape[species] * scale, **drawing.style_of(engine))
    ax.set(xlabel="distance behind the front (units of √(D/r))", ylabel=f"{species} density (share of {capacity})")
    ax.set_xlim(-25, 125 if species == "winged" else 40)
    return legend_above(figure)


def _plates(tables: Tables) -> list[Plate]:
    upwind = (
        "stage's upwind front on day 15, and the orbit at the printed speed. Replicates are aligned, then averaged."
    )
    return [
        Plate(
            "figure-1",
            "Figure 1. The invasion on days 0, 3, 6, 9 and 15. For the swarm, the mean.",
            partial(_invasion, tables),
        ),
        Plate(
            "figure-2",
            "Figure 2. Paths in the two manifolds, up to the Poincaré plane (grey).",
            partial(_phase_space, tables),
        ),
        Plate("figure-3", "Figure 3. The manifolds' traces on the plane, which cross at P.", partial(_plane, tables)),
        Plate("figure-4", f"Figure 4. The winged {upwind}", partial(_shape, tables, "winged")),
        Plate("figure-5", f"Figure 5. The aquatic {upwind}", partial(_shape, tables, "aquatic")),
    ]


PAPER = Paper(
    PRINTED.authors,
    "W. M. S. Yamashita, L. T. Takahashi and G. Chapiro, Dispersive models describing mosquitoes' population dynamics",
    {
        "waves": Case(
            "field values",
            "aedes-crowd-drift",
            {},
            claims_of("aedes-crowd-drift"),
            steps=30,
            shown=(0, 90, 180, 270, 450),
            extra=_upwind_fronts,
        ),
        "numbers": _numbers,
    },
    _plates,
    ["The paper prints the height of its start, but not its shape. Ours is a cosine 0.41 km wide."],
)

"""Upper bounds on the densities, and whether the comparison principle holds below them."""

import contextlib

import numpy as np

from continuum.theory import structure
from continuum.theory.setting import Setting, restricted, setting_of
from wingfront import Scenario, kinetics
from wingfront.arrays import Floats
from wingfront.expression import ZERO, names_in
from wingfront.prediction import NotApplicable
from wingfront.system import System


def capacity(scenario: Scenario) -> dict[str, float]:
    """For each species, a density that no solution from this start exceeds.

    It is the level at which the brackets of its gains close, or else at which its losses outweigh them; or the
    peak of the start, if that is higher.
    """
    setting = setting_of(scenario)
    box = np.zeros(len(setting.present))
    if setting.present.any():
        system = restricted(scenario.system, setting.present)
        box[setting.present] = invariant_box(setting, system, scenario.starting_peak[setting.present])
    return dict(zip(scenario.system.species, box.tolist(), strict=True))


def is_cooperative(scenario: Scenario) -> bool:
    """Whether, at the densities that solutions can reach, more of one species never means fewer of another."""
    setting = setting_of(scenario)
    try:
        if setting.present.any():
            system = restricted(scenario.system, setting.present)
            _require_cooperative(setting, system, scenario.starting_peak[setting.present])
    except NotApplicable:
        return False
    return True


def require_comparison(setting: Setting, amplitude: float = 1.0) -> None:
    """Refuse unless the species that matter to the leader obey the comparison principle from this start."""
    _require_cooperative(setting, setting.system, amplitude * setting.seeds[setting.kept])


def _require_cooperative(setting: Setting, system: System, peak: Floats) -> None:
    if len(system.species) == 1:
        return
    box = np.full(len(peak), 1e12 * (peak.max() or 1.0))
    with contextlib.suppress(NotApplicable):
        box = invariant_box(setting, system, peak)
    structure.require_cooperative(system, setting.surveyed(system), box)


def invariant_box(setting: Setting, system: System, peak: Floats) -> Floats:
    """Densities of at least `peak` that no solution crosses from below."""
    for index, (name, row) in enumerate(zip(system.species, system.drift, strict=True)):
        carried = any(entry != ZERO for other, entry in enumerate(row[1:]) if other != index)
        if carried or any("x" in names_in(entry) for entry in row):
            raise NotApplicable(
                f"the drift of {name} varies from place to place, and can pile it up beyond any bracket"
            )
    coefficients = setting.surveyed(system)
    powers, net = structure.net_terms(system, coefficients)
    levels = np.array([_closing_level(powers, net[index], index) for index in range(len(peak))])
    for index in np.flatnonzero(np.isfinite(levels)):
        gains = np.maximum(system.term_change[index], 0)[:, None] * coefficients
        bracket = _closing_level(system.term_powers, gains, index)
        levels[index] = max(levels[index], bracket if np.isfinite(bracket) else 0.0)
    if "x" in system.variables and levels[np.isfinite(levels)].max(initial=0) > 1e9 * (peak.max() or np.inf):
        raise NotApplicable("the habitat supports ever higher densities far away")
    if np.isfinite(levels).all():
        return np.maximum(levels, peak)
    rest = kinetics.equilibrium(system.averaged(*setting.scenario.sample_points()), peak)
    floor = np.maximum(peak, 0.0 if rest is None else rest)
    return _grown(system, coefficients, np.maximum(floor, np.where(np.isfinite(levels), levels, 0)))


def _closing_level(powers: Floats, coefficients: Floats, index: int) -> float:
    """The density of one species above which these terms sum to 0 or less, however many there are of the others."""
    others = np.delete(powers, index, axis=1)
    level = 0.0
    for monomial in {tuple(row) for row in others.tolist()}:
        group = (others == monomial).all(axis=1)
        polynomial = np.zeros((4, coefficients.shape[1]))
        np.add.at(polynomial, powers[group, index].astype(int), coefficients[group])
        level = max(level, _last_root(polynomial[:, (polynomial > 0).any(axis=0)]))
    return level


def _last_root(polynomial: Floats) -> float:
    """The largest positive root of any column of rising coefficients; infinite if one of them ends positive."""
    level = 0.0
    degrees = np.where(polynomial != 0, np.arange(len(polynomial))[:, None], 0).max(axis=0, initial=0)
    for degree in np.unique(degrees):
        group = polynomial[: degree + 1, degrees == degree]
        if (group[-1] > 0).any():
            return np.inf
        companion = np.tile(np.eye(degree, k=-1), (group.shape[1], 1, 1))
        companion[:, :, -1] = (-group[:-1] / group[-1]).T
        roots = np.linalg.eigvals(companion)
        level = max(level, roots.real[np.abs(roots.imag) <= 1e-7 * np.abs(roots)].max(initial=0))
    return float(level)


def _grown(system: System, coefficients: Floats, box: Floats) -> Floats:
    """Push out each face of the box through which the events can carry a solution, until none is left."""
    powers, net = structure.net_terms(system, coefficients)
    net = net[:, :, :: 1 + net.shape[2] // 512]
    unit = structure.box_points(np.ones(len(box)))
    faces = [np.prod(unit[:, row == 1] ** powers[:, :, None], axis=1) for row in unit]
    box = np.maximum(box, 1e-9 * box.max())
    for attempt in range(400):
        terms = net.transpose(0, 2, 1) * np.prod(box**powers, axis=1)
        leaks = np.array([(row @ at > 1e-9 * (np.abs(row) @ at)).any() for row, at in zip(terms, faces, strict=True)])
        if not leaks.any():
            return box
        box[leaks] *= 1.02 + attempt / 2000
    raise NotApplicable("the rates set no upper bound on each density by itself")

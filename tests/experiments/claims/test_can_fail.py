"""Each check of individuals agrees with the right evidence, and disagrees with the wrong."""

import dataclasses
from itertools import pairwise

import pytest

import experiments
import wingfront
from experiments import Evidence, engines
from experiments.claims import abundance, fates, fronts, invasion
from wingfront.prediction import Theory


def evidence_for(scenario, individuals=None):
    ensemble = experiments.ensemble(individuals or scenario, workers=1)
    return Evidence(scenario, engines.predict(scenario), engines.solve(scenario), {"swarm": ensemble})


def verdicts(claim, evidence, engine="swarm"):
    return {check.verdict for check in claim(evidence) if check.engine == engine}


def with_theory(evidence, **quantities):
    return dataclasses.replace(evidence, theory=Theory({**evidence.theory, **quantities}))


@pytest.fixture(scope="module")
def spreading(logistic):
    return evidence_for(logistic.replace(duration=16, size=100, replicates=56))


@pytest.fixture(scope="module")
def states():
    return wingfront.load("competition-states").replace(duration=400, size=25, replicates=8)


LINE_CLAIMS = [
    fronts.front_speed,
    fronts.front_advance,
    abundance.equilibrium,
    abundance.mean_total,
    abundance.local_density,
]


@pytest.mark.parametrize("claim", [*LINE_CLAIMS, fates.persistence], ids=lambda claim: claim.name)
def test_the_right_individuals_agree(spreading, claim):
    assert verdicts(claim, spreading) == {"agrees"}


def test_individuals_with_a_wrong_rate_disagree(spreading):
    wrong = experiments.ensemble(spreading.scenario.replace(b=1.5, replicates=12), workers=1)
    evidence = dataclasses.replace(spreading, ensembles={"swarm": wrong})
    assert [verdicts(claim, evidence) for claim in LINE_CLAIMS] == [{"disagrees"}] * len(LINE_CLAIMS)


def test_a_wrong_prediction_disagrees_with_the_equations(spreading):
    evidence = with_theory(spreading, front_speed_right=0.9, front_speed_left=0.5, equilibrium={"population": 1.2})
    for claim in (fronts.front_speed, abundance.equilibrium):
        assert verdicts(claim, evidence, "continuum") == verdicts(claim, evidence) == {"disagrees"}


def test_a_wrong_regime_disagrees(spreading, logistic):
    assert verdicts(fates.dying_out, with_theory(spreading, regime="vanishing"), "continuum") == {"disagrees"}
    dying = evidence_for(logistic.replace({"extent": [-0.3, 0.3], "expansion": 0.01, "replicates": 64}))
    assert verdicts(fates.dying_out, dying) == verdicts(fates.dying_out, dying, "continuum") == {"agrees"}
    assert verdicts(fates.dying_out, dataclasses.replace(dying, ensembles=spreading.ensembles)) == {"disagrees"}
    assert verdicts(fates.persistence, with_theory(dying, regime="spreading")) == {"disagrees"}


def test_a_short_run_is_no_evidence_against_a_limit(logistic):
    evidence = evidence_for(logistic.replace({"duration": 2, "initial.population": "0.1 * cos(pi * x / 6)"}))
    assert verdicts(fronts.front_speed, evidence) == {"not applicable"}
    assert verdicts(fronts.front_speed, evidence, "continuum") == {"agrees"}
    assert all("run on" in check.measured.note for check in fronts.front_speed(evidence) if check.engine != "swarm")


def test_survivors_of_a_slow_decline_are_censored(founder):
    evidence = evidence_for(founder.replace({"b": 0.9, "initial.u": 0.05, "replicates": 16}))
    (check,) = (check for check in fates.dying_out(evidence) if check.engine == "swarm")
    assert (check.verdict, check.measured.value, check.measured.high) == ("inconclusive", 0, 1)


def test_establishment(founder):
    few = founder.replace(replicates=200)
    evidence = dataclasses.replace(evidence_for(few), tolerance=0.12)
    assert verdicts(fates.establishment, evidence) == {"agrees"}
    frail = experiments.ensemble(few.replace(d=1.7), workers=1)
    mislabelled = dataclasses.replace(frail, scenario=evidence.ensembles["swarm"].scenario)
    wrong = dataclasses.replace(evidence, ensembles={"swarm": mislabelled})
    assert verdicts(fates.establishment, wrong) == {"disagrees"}


def test_graph_claims(states):
    right, slow = evidence_for(states), evidence_for(states, states.replace(r1=0.015, r2=0.015))
    assert verdicts(invasion.arrival_time, right) == {"agrees"}
    assert verdicts(invasion.arrival_time, slow) == {"disagrees"}
    assert verdicts(invasion.albopictus_leads, right) == {"agrees"}
    swapped = evidence_for(states.replace(D1=0.025, D2=0.0125, a1=6.4e-5, a2=4e-5))
    assert verdicts(invasion.albopictus_leads, swapped) == {"disagrees"}


@pytest.mark.parametrize(("fast", "verdict"), [("N", "agrees"), ("W", "disagrees")])
def test_north_against_west(states, fast, verdict):
    arms = {way: ["start", *(f"{way}{step}" for step in (1, 2, 3))] for way in "NW"}
    edges = [(a, b, 3 if way == fast else 1) for way, arm in arms.items() for a, b in pairwise(arm)]
    centres = {f"N{step}": (0, step) for step in (1, 2, 3)} | {f"W{step}": (-step, 0) for step in (1, 2, 3)}
    habitat = wingfront.Graph(edges=edges, centres={**centres, "start": (0, 0)}, front_level=10)
    start = {"aegypti": {"start": 12}, "albopictus": {"start": 12}}
    scenario = states.replace(habitat=habitat, initial=start, D1=0.002, D2=0.002, duration=1500)
    evidence = Evidence(scenario, engines.predict(scenario), engines.solve(scenario))
    assert verdicts(invasion.north_outruns_west, evidence, "network") == {verdict}


def test_the_mean_density_counts_replicates_that_died_out(founder):
    scenario = founder.replace({"b": 0, "initial.u": 0.1, "size": 5, "duration": 2, "replicates": 300})
    evidence = dataclasses.replace(evidence_for(scenario), tolerance=0.35)
    assert verdicts(abundance.local_density, evidence) == {"agrees"}


@pytest.mark.filterwarnings("ignore::wingfront.WingfrontWarning")
def test_a_front_that_an_end_holds_back_has_no_speed(logistic):
    scenario = logistic.replace(habitat=wingfront.Interval(extent=(-3, 3), left="absorbing", right="absorbing"))
    assert verdicts(fronts.front_speed, evidence_for(scenario), "continuum") == set()


@pytest.mark.parametrize(
    ("changes", "verdict", "first"), [({"a1": 4e-3}, "agrees", "100%"), ({"D2": 0.0125, "a2": 4e-5}, "disagrees", "0%")]
)
def test_a_lead_over_a_species_that_never_comes_and_a_tie(states, changes, verdict, first):
    scenario = states.replace({**changes, "duration": 1500})
    (check,) = invasion.albopictus_leads(Evidence(scenario, engines.predict(scenario), engines.solve(scenario)))
    assert (check.verdict, f"at {first} of" in check.measured.note) == (verdict, True)

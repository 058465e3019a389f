"""The deterministic engine and the theory that fit a scenario's habitat."""

from numpy.typing import ArrayLike

from wingfront import Graph, Result, Scenario
from wingfront.prediction import NotApplicable, Theory


def deterministic_engine(scenario: Scenario) -> str:
    return "network" if isinstance(scenario.habitat, Graph) else "continuum"


def solve(
    scenario: Scenario, engine: str | None = None, times: ArrayLike | None = None, tolerance: float | None = None
) -> Result:
    options = {} if tolerance is None else {"tolerance": tolerance}
    if (engine or deterministic_engine(scenario)) == "network":
        import network

        return network.solve(scenario, times=times, **options)
    import continuum

    return continuum.solve(scenario, times=times, **options)


def predict(scenario: Scenario, *, thresholds: bool = True) -> Theory:
    if isinstance(scenario.habitat, Graph):
        import network

        return network.predict(scenario)
    import continuum

    return continuum.predict(scenario, thresholds=thresholds)


def regime(scenario: Scenario) -> str | None:
    """Theory's regime alone, which costs much less than all of `predict`."""
    if isinstance(scenario.habitat, Graph):
        return predict(scenario).get("regime")
    import continuum

    try:
        return continuum.regime(scenario)
    except NotApplicable:
        return None

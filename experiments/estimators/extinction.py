"""Whether and when a population dies out."""

from experiments.estimators.branching import survival
from experiments.estimators.intervals import Estimate, censored_median, share
from experiments.estimators.replicates import is_stochastic, noted, totals
from wingfront import InputError, Result
from wingfront.prediction import NotApplicable


def extinction_probability(result: Result, species: str | None = None) -> Estimate:
    """The probability that none is left at the end, of one species or of all. Survivors may yet die later."""
    _require_individuals(result)
    gone = totals(result, species).iloc[:, -1] == 0
    return share(int(gone.sum()), len(gone))


def extinction_time(result: Result) -> Estimate:
    """The median time of extinction. Survivors are censored: with more than half alive, there is a lower bound only."""
    _require_individuals(result)
    died = result.endings.stop_reason == "extinction"
    note = "" if died.all() else f"{(~died).sum()} of {len(died)} replicates are alive at the end and are censored."
    return censored_median(result.endings.time.where(died), result.scenario.duration, note)


def establishment(result: Result) -> tuple[Estimate, float | None]:
    """The probability that the founders have descendants at the end, and a branching process's prediction of it.

    The prediction is None where lines of descent do not branch independently; the estimate's note says why.
    """
    _require_individuals(result)
    alive = totals(result).iloc[:, -1] > 0
    measured = share(int(alive.sum()), len(alive))
    try:
        return measured, survival(result.scenario)
    except NotApplicable as reason:
        return noted(measured, str(reason)), None


def _require_individuals(result: Result) -> None:
    if not is_stochastic(result):
        raise InputError(f"the engine {result.engine!r} has no individuals to die out. Give a stochastic result.")

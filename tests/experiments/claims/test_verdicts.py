import math

import pytest

from experiments import Check, Estimate


@pytest.mark.parametrize(
    ("predicted", "measured", "options", "verdict"),
    [
        (2, Estimate(2.02, 1.95, 2.09, 30), {}, "agrees"),
        (-2, Estimate(-2.02, -2.09, -1.95, 30), {}, "agrees"),
        (2, Estimate(2.3, 2.11, 2.5, 30), {}, "disagrees"),
        (2, Estimate(2.0, 1.0, 3.0, 30), {}, "inconclusive"),
        (2, Estimate(2.1, 2.05, 2.15, 30), {}, "inconclusive"),
        (2, Estimate(2.0, 2.0, 2.0, 5), {}, "inconclusive"),
        (2, Estimate(9.0, 9.0, 9.0, 5), {}, "inconclusive"),
        (2, Estimate(2.0, 1.99, 2.01, 2), {}, "inconclusive"),
        (2, Estimate.exact(2.0), {}, "agrees"),
        (2, Estimate.exact(math.nan), {}, "inconclusive"),
        (2, Estimate.missing("no front"), {}, "inconclusive"),
        (2, Estimate(math.nan, 3, math.inf, 30), {}, "disagrees"),
        (0, Estimate.exact(0.04), {}, "agrees"),
        (10, Estimate.exact(10.1), {"absolute": True}, "disagrees"),
        (2, Estimate.exact(1.0), {"relation": "<="}, "agrees"),
        (2, Estimate.exact(1.0), {"relation": ">="}, "disagrees"),
        (2, Estimate.exact(2.0), {"unmet": "too windy"}, "not applicable"),
    ],
)
def test_verdict(predicted, measured, options, verdict):
    assert Check("swarm", predicted, measured, 0.05, **options).verdict == verdict

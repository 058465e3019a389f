import numpy as np
import pytest

from experiments.fitting.likelihood import Detection, log_likelihood, maximise


def errors(early, late, count=200_000):
    random = np.random.default_rng(1)
    return random.exponential(late, count) - random.exponential(early, count)


def test_it_is_the_chance_of_the_year():
    drawn, waits = errors(0.7, 2), np.array([-3, -1, -0.4, 0, 2.5])
    shares = [((wait <= drawn) & (drawn < wait + 1)).mean() for wait in waits]
    assert np.exp(log_likelihood(waits, 0.7, 2)[0]) == pytest.approx(shares, abs=0.003)
    assert np.exp(log_likelihood(np.arange(-99.3, 99), 0.7, 2)[0]).sum() == pytest.approx(1)


def test_its_derivatives():
    waits = np.array([-3, -0.4, 2.5])
    for slope, shift in zip(log_likelihood(waits, 0.7, 2)[1:], 1e-6 * np.eye(3), strict=True):
        above, below = (log_likelihood(waits + d[0], 0.7 + d[1], 2 + d[2])[0] for d in (shift, -shift))
        assert slope == pytest.approx((above - below) / 2e-6, abs=1e-7)


@pytest.mark.parametrize(("early", "late"), [(0.5, 3), (3, 0.5)])
def test_the_median(early, late):
    assert Detection(1, early, late).median == pytest.approx(1 + np.median(errors(early, late)), abs=0.02)


def test_the_information_is_that_of_unrounded_records_when_scatter_is_wide():
    assert Detection(0, 50, 100).information == pytest.approx(1 / 5000, rel=0.02)


def test_the_maximum_recovers_delays_and_a_stretch():
    arrival = np.linspace(0, 10, 20_000)
    years = np.floor(2 * arrival + 1 + errors(0.5, 3, len(arrival)))
    best = maximise(years, arrival, None, np.ones((len(arrival), 1)), np.array([[-2, 2]]))
    assert [np.exp(best.step[0]), *best.detection] == pytest.approx([2, 1, 0.5, 3], abs=0.08)
    assert maximise(years, 2 * arrival, least_lag=4).detection.lag == 4

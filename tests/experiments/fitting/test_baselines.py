import numpy as np
import pytest

from experiments.fitting.baselines import front_speed, guesses

DISTANCE = np.linspace(0, 3000, 400)
STATES = [np.arange(400) // 20 == state for state in range(20)]


def coverage(held_out):
    random, hits = np.random.default_rng(1), 0
    for _ in range(200):
        years = np.floor(DISTANCE / 200 + np.repeat(random.exponential(2, 20), 20) + random.exponential(1, 400))
        speed = front_speed(DISTANCE, years, held_out)
        hits += speed["low"] <= 200 <= speed["high"]
    return hits / 200


def test_the_speeds_interval_covers_only_if_it_respects_survey_batches():
    assert 0.92 <= coverage(STATES) <= 0.99
    assert coverage([np.arange(400) % 20 == group for group in range(20)]) < 0.6


def test_guesses_are_learnt_from_the_other_states():
    years = DISTANCE / 200 + 100 * STATES[0]
    guessed = guesses(DISTANCE, years, STATES)
    assert guessed["straight_line"][:20] == pytest.approx(DISTANCE[:20] / 200)
    assert guessed["median_year"][0] == np.median(years[20:])

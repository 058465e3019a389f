import pytest

from wingfront import Event, Model, Scenario, Species


def _declare(species, events, initial=None, duration=20, **habitat):
    """`species` maps names to (diffusion, drift), and `events` are (change, rate)."""
    usual = {"kind": "frontier", "expansion": 2} if habitat.get("kind") != "interval" else {}
    model = Model(
        species={name: Species(*movement) for name, movement in species.items()},
        events=[Event(f"event {number}", change, rate) for number, (change, rate) in enumerate(events)],
    )
    start = initial or {next(iter(species)): "cos(pi * x / 6) * (abs(x) < 3)"}
    return Scenario(model=model, habitat={"extent": [-3, 3], **usual, **habitat}, initial=start, duration=duration)


@pytest.fixture
def declare():
    return _declare


@pytest.fixture
def scalar():
    def build(rate, diffusion=1, drift=0, **others):
        return _declare({"u": (diffusion, drift)}, [({"u": 1}, rate)], **others)

    return build


@pytest.fixture
def three_stages():
    def build(**others):
        events = [
            ({"eggs": 1}, "4 * adults"),
            ({"eggs": -1, "larvae": 1}, "1.5 * eggs"),
            ({"larvae": -1, "adults": 1}, "0.8 * larvae"),
            ({"larvae": -1}, "larvae**2"),
            ({"adults": -1}, "0.7 * adults"),
        ]
        return _declare({"adults": (1, 0.3), "eggs": (), "larvae": ()}, events, **others)

    return build


@pytest.fixture
def unequal_fliers():
    """Two mobile species with a diffusion ratio of 500, of which only the first drifts."""

    def build(**others):
        events = [
            ({"a": 1}, "b * (1 - a)"),
            ({"b": 1}, "0.8 * a * (2 - b)"),
            ({"a": -1}, "a / 2"),
            ({"b": -1}, "0.6 * b"),
        ]
        return _declare({"a": (1, 0.5), "b": (0.002, 0)}, events, **others)

    return build

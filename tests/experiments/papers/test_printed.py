"""What the papers print, beside values that were computed apart from the project."""

import pytest

from experiments.claims.check import claims_table
from experiments.papers.printed import Printed
from experiments.papers.reproduction import PAPERS

# For each paper: every conflict, with the printed value and the true one.
CONFLICTS = {
    "tian-ruan": {
        "gamma": (0.25, 0.2 / 30),
        "k": (0.00666, 0.25),
        "field value of nu = 1.2": (0.0294, 0.7348),
        "field value of mu = 0.5": (0.0112, 0.01225),
        "scaling of mu": (1.6983, 83.2),
        "u*": (0.9991, 0.998633),
        "c_min at nu = 0.08164": (2.57, 1.121920),
        "c_min at nu = 1.2": (4.05, 2.073805),
        "front speed at mu = 1.7 and nu = 0.08164": (0.625, 0.356046),
        "front speed at mu = 0.5 and nu = 0.08164": (0, 0.180059),
        "front speed at mu = 0.5 and nu = 1.2": (0.535, 0.448081),
        "growth of the range": (2, 7.776272 / 5),
        "flux at the wall": (0, 2.843),
    },
    "yamashita": {
        "eigenvalue 1": (0.1999, 0.2793),
        "eigenvalue 2": (0.4743, 0.3217),
        "eigenvalue 3": (-0.0467, -0.0418),
    },
    "sis": {
        "bound on a long range": (4 / (1 + 2.25 / 64), 4 / (1 + 2.25 / 16)),
        "trend in alpha": (0.339777, 0.3438),
        "limit b / a of the left semi-wave": (2 / 3, 1.5),
        "limit b of the stationary profile": (2, 1.5),
    },
    "west-nile": {"M* under (1.3)": (0.928571, 5 / 14)},
    "liu": {
        "a1": (0.05, 0.03125),
        "a2": (0.08, 0.05),
        "zero boundary": (9.537, 25 * 0.923695),
        "meaning of the weights": (261.660, 220.7),
    },
}


@pytest.mark.parametrize("paper", PAPERS)
def test_the_conflicts_are_these_and_the_rest_agrees(paper):
    rows = claims_table(PAPERS[paper].units["numbers"](True).rows)
    conflicts = rows[rows.verdict != "agrees"]
    found = {row.claim.removeprefix("printed "): (row.predicted, row.measured) for row in conflicts.itertuples()}
    assert found == {name: pytest.approx(values, rel=5e-4) for name, values in CONFLICTS[paper].items()}
    assert set(conflicts.verdict) == {"disagrees"}
    assert conflicts.note.str.len().min() > 40, "a conflict comes with its evidence"
    assert len(conflicts) < len(rows)


@pytest.mark.parametrize(
    ("text", "ours", "verdict"),
    [
        ("6.66e-3", 0.2 / 30, "agrees"),
        ("6.660e-3", 0.2 / 30, "disagrees"),
        ("0.999", 0.9986, "agrees"),
        ("0.9991", 0.9986, "disagrees"),
        ("-0.54", 0.54, "disagrees"),
    ],
)
def test_the_tolerance_is_the_last_printed_digit(text, ours, verdict):
    assert Printed("They").number("value", text, ours, "(1)")["verdict"] == verdict

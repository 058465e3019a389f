"""The claims that `compare` checks, and where the papers make them."""

from collections.abc import Iterable

import pandas as pd

from experiments.claims import abundance, fates, fronts, invasion
from experiments.claims.check import Claim, claims_table
from experiments.claims.evidence import Evidence
from wingfront.catalogue import entry_of

# A claim that has no meaning for a scenario yields no check.
STANDARD = (
    fronts.front_speed,
    fronts.front_advance,
    fates.persistence,
    fates.dying_out,
    fates.establishment,
    abundance.equilibrium,
    abundance.local_density,
    abundance.mean_total,
    invasion.arrival_time,
    invasion.north_outruns_west,
    invasion.albopictus_leads,
)

# By catalogue model: the paper, and its place for each claim.
SOURCES: dict[str, tuple[str, dict[str, str]]] = {
    "aedes": ("Tian and Ruan", {"extinction": "Theorems 4.1 and 4.2", "equilibrium": "Lemma 5.1"}),
    "aedes-crowd-drift": ("Yamashita, Takahashi and Chapiro", {"front speed": "", "equilibrium": ""}),
    "sis": (
        "The SIS paper",
        {"front speed": "Theorem 6.2", "persistence": "Theorem 5.1", "extinction": "Theorem 5.3"},
    ),
    "west-nile": (
        "Wang, Nie and Du",
        {
            "front speed": "Theorem 1.2",
            "persistence": "section 1",
            "extinction": "section 1",
            "equilibrium": "section 1",
        },
    ),
    "competition": (
        "Liu, Tian and Ruan",
        {
            **dict.fromkeys(("persistence", "extinction", "equilibrium"), "Theorems 4.3 to 4.5"),
            **dict.fromkeys(("north outruns west", "albopictus leads"), "section 5"),
        },
    ),
}


def judge(evidence: Evidence, claims: Iterable[Claim] = STANDARD) -> pd.DataFrame:
    """One row for each check of each claim."""
    entry = entry_of(evidence.scenario.model)
    paper, places = SOURCES[entry.model.name] if entry else ("", {})
    sources = {name: f"{paper}, {place}" if place else paper for name, place in places.items()}
    return claims_table(claim.row(check, sources.get(claim.name, "")) for claim in claims for check in claim(evidence))

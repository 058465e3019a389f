"""A system as the plain tables by which individuals act."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wingfront.arrays import Floats, Integers
from wingfront.system import System


class Rules(NamedTuple):
    diffusion: Floats  # (species,)
    mobile: NDArray[np.bool_]  # (species,)
    change: Integers  # (events, species)
    parent: Integers  # (events,): the mobile species beside which newborns appear, or -1 for anywhere in the cell
    term_event: Integers  # (terms,)
    term_degree: Integers  # (terms,)
    # A term is the product of count[factor_species] - factor_offset over its factors, so that n**2 is n (n - 1).
    factor_species: Integers  # (terms, 3)
    factor_offset: Integers  # (terms, 3)


def rules_of(system: System) -> Rules:
    species, offset = np.zeros((2, len(system.term_event), 3), dtype=np.int64)
    for term, powers in enumerate(system.term_powers):
        factors = [(index, taken) for index, power in enumerate(powers) for taken in range(power)]
        for place, factor in enumerate(factors):
            species[term, place], offset[term, place] = factor
    return Rules(
        diffusion=system.diffusion,
        mobile=system.mobile,
        change=system.change,
        parent=np.array([_parent(system, event) for event in range(len(system.events))], dtype=np.int64),
        term_event=system.term_event,
        term_degree=system.term_powers.sum(axis=1),
        factor_species=species,
        factor_offset=offset,
    )


def _parent(system: System, event: int) -> int:
    """A mobile species that every term of the rate needs, and by preference the one that is born."""
    needed = system.mobile & (system.term_powers[system.term_event == event] > 0).all(axis=0)
    for candidates in (needed & (system.change[event] > 0), needed):
        if candidates.any():
            return int(candidates.argmax())
    return -1

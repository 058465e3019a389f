"""Rows that set what a paper prints beside what we find."""

from dataclasses import dataclass
from decimal import Decimal

from experiments.claims.check import Check, Claim
from experiments.estimators.intervals import Estimate
from experiments.papers.paper import Row


@dataclass(frozen=True)
class Printed:
    """What these authors print. In each row, `predicted` is theirs and `measured` is ours."""

    authors: str

    def number(self, name: str, text: str, ours: float, place: str, note: str = "", engine: str = "theory") -> Row:
        """The tolerance is one unit of the last digit of `text`, since papers cut digits off as well as round."""
        unit = 10.0 ** int(Decimal(text).as_tuple().exponent)
        check = Check(engine, float(text), Estimate.exact(ours, note), unit, absolute=True)
        return self.statement(name, f"The paper prints {text}.", check, place)

    def formula(self, name: str, theirs: float, ours: float, place: str, note: str = "") -> Row:
        """A printed formula, worked out, beside the value that is derived from the declared model."""
        check = Check("theory", float(theirs), Estimate.exact(ours, note), 1e-4)
        return self.statement(name, "The paper gives this as a formula.", check, place)

    def statement(self, name: str, statement: str, check: Check, place: str) -> Row:
        return Claim(f"printed {name}", statement, "", f"{self.authors}, {place}", lambda _: [check]).row(check)

"""A breeding site: one cell of ground, its immobile stages, and the events among those who are in it."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from abm.line.agents import Mosquito
    from abm.line.model import MosquitoModel


class Site:
    """The ground from `low` to `low + width`. Beyond a front it is not `reached`, and what emerges there is lost."""

    def __init__(self, model: MosquitoModel, settled: list[int], reached: bool = True) -> None:
        self.model = model
        self.settled = settled  # counts of immobile stages, by species
        self.residents: list[list[Mosquito]] = [[] for _ in settled]
        self.reached = reached
        self.low = self.width = 0.0
        self.velocity = [0.0] * len(settled)

    def counts(self) -> list[int]:
        return [count + len(group) for count, group in zip(self.settled, self.residents, strict=True)]

    def add(self, species: int, x: float) -> None:
        if not self.model.mobile[species]:
            self.settled[species] += 1
        elif self.reached:
            self.model.hatch(species, x, self)

    def live(self, duration: float, coefficients: list[float]) -> None:
        """Run the events one by one, at their exact random times, so that a fast one needs no short step."""
        model = self.model
        while True:
            rates = self._rates(coefficients)
            total = sum(map(abs, rates))
            duration -= model.exponential() / total if total else duration
            if duration <= 0:
                return
            mark = model.uniform() * total
            for event, rate in enumerate(rates):
                mark -= abs(rate)
                if mark < 0:
                    self._happen(event, 1 if rate > 0 else -1)  # a negative rate runs the event in reverse
                    break

    def feel_wind(self, drift: list[list[float]]) -> None:
        """Set each species' velocity. An individual does not count itself in the crowd that carries it."""
        counts, room = self.counts(), self.model.size * self.width
        self.velocity = [
            wind + (sum(weight * count for weight, count in zip(crowd, counts, strict=True)) - crowd[own]) / room
            for own, (wind, *crowd) in enumerate(drift)
        ]

    def _rates(self, coefficients: list[float]) -> list[float]:
        model, counts = self.model, self.counts()
        room = model.size * self.width
        rates = [0.0] * len(model.changes)
        for coefficient, (event, factors) in zip(coefficients, model.terms, strict=True):
            rate = coefficient * room
            for species, taken in factors:
                rate *= (counts[species] - taken) / room
            rates[event] += rate
        return rates

    def _happen(self, event: int, direction: int) -> None:
        model, counts = self.model, self.counts()
        changes = [(species, direction * change) for species, change in model.changes[event]]
        if any(counts[species] + change < 0 for species, change in changes):
            return
        model.count_event()
        parent = None
        for species, change in changes:
            for _ in range(-change):
                if not model.mobile[species]:
                    self.settled[species] -= 1
                elif self.residents[species]:
                    parent = self._anyone(species)
                    parent.die()
        born = [species for species, change in changes for _ in range(change)]
        if born and parent is None and model.parents[event] >= 0 and self.residents[model.parents[event]]:
            parent = self._anyone(model.parents[event])
        for species in born:
            if parent is not None:
                parent.lay(species)
            else:
                self.add(species, self.low + self.width * model.uniform())

    def _anyone(self, species: int) -> Mosquito:
        group = self.residents[species]
        return group[int(self.model.uniform() * len(group))]

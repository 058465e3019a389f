"""Subclass the Mesa mosquito, and ask whether the theorems still describe it."""

import abm
import experiments
import wingfront


class Sheltering(abm.Mosquito):
    """It hides from the wind during nine flights in ten."""

    def drift(self) -> float:
        return super().drift() if self.rng.random() < 0.1 else 0.0


scenario = wingfront.load("aedes-frontier").replace(wind=0.2, duration=6, size=20, replicates=12)
comparison = experiments.compare(scenario, agent=Sheltering)
print(comparison.checks.query("claim == 'front advance, right'").to_string(index=False))

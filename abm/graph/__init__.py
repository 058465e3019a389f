"""Individuals on a graph: Mesa agents, and the compiled jump process."""

from abm.graph.agents import Resident
from abm.graph.model import PatchModel
from abm.graph.swarm import PatchSwarm

__all__ = ["PatchModel", "PatchSwarm", "Resident"]

"""Individuals: Mesa agents, the compiled swarm, and exact jumps on a graph."""

from abm.line.agents import Mosquito
from abm.line.model import MosquitoModel
from abm.line.swarm import Swarm
from abm.simulation import simulate

__all__ = ["Mosquito", "MosquitoModel", "Swarm", "simulate"]

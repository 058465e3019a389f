"""What is modelled: models, habitats, scenarios and results."""

from wingfront.errors import InputError, NumericalError, ResourceError, WingfrontError, WingfrontWarning
from wingfront.graph import Graph
from wingfront.habitat import Frontier, Interval
from wingfront.loading import bundled, load
from wingfront.model import Event, Model, Species
from wingfront.prediction import NotApplicable
from wingfront.result import Result
from wingfront.scenario import Individuals, Scenario

__all__ = [
    "Event",
    "Frontier",
    "Graph",
    "Individuals",
    "InputError",
    "Interval",
    "Model",
    "NotApplicable",
    "NumericalError",
    "ResourceError",
    "Result",
    "Scenario",
    "Species",
    "WingfrontError",
    "WingfrontWarning",
    "bundled",
    "load",
]

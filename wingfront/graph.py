"""A habitat of patches joined by weighted edges."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

from wingfront import validation
from wingfront.errors import InputError, suggest


@dataclass(frozen=True, kw_only=True)
class Graph:
    """Patches. An individual crosses an edge at rate `diffusion * weight`."""

    kind: ClassVar[str] = "graph"
    edges: Any
    nodes: Any = None
    directed: bool = False
    leader: str | None = None
    front_level: float | None = None
    folder: Path = field(default=Path(), compare=False, repr=False)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(sorted(self.nodes or {name for edge in self.edges for name in edge[:2]}))

    def index_of(self, name: str) -> int:
        if name not in self.names:
            raise InputError(f"the graph has no node {name!r}. {suggest(name, self.names)}")
        return self.names.index(name)

    def to_dict(self) -> dict[str, Any]:
        return {"kind": self.kind, **validation.as_table(self)}

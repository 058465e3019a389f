"""The deterministic model on a line: its solver, and its theory."""

from typing import TYPE_CHECKING, Any

from continuum.theory import (
    capacity,
    critical_amplitude,
    critical_expansion,
    critical_length,
    front_offset,
    heteroclinic_orbit,
    is_cooperative,
    predict,
    regime,
    reproduction_number,
    reproduction_path,
    semi_wave,
    semi_wave_distance,
    stationary_profile,
    travelling_wave,
)

if TYPE_CHECKING:
    from continuum.solver import solve

__all__ = [
    "capacity",
    "critical_amplitude",
    "critical_expansion",
    "critical_length",
    "front_offset",
    "heteroclinic_orbit",
    "is_cooperative",
    "predict",
    "regime",
    "reproduction_number",
    "reproduction_path",
    "semi_wave",
    "semi_wave_distance",
    "solve",
    "stationary_profile",
    "travelling_wave",
]


def __getattr__(name: str) -> Any:
    # The solver brings in numba, which theory alone should not wait for.
    if name == "solve":
        from continuum.solver import solve

        return solve
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

"""Refuse a population that would not fit in memory."""

import os
from pathlib import Path

import psutil

from wingfront import InputError, ResourceError

# A Mesa agent with its attributes and its entries in the model's agent sets.
BYTES_PER_AGENT = 900
# In the swarm: two copies of a position and a random number, and the old copy while the arrays grow.
BYTES_PER_POSITION = 32


def budget() -> float:
    """Bytes that one replicate may use: WINGFRONT_MEMORY_GB, or else a core's share of the machine's memory."""
    given = os.environ.get("WINGFRONT_MEMORY_GB")
    if given:
        try:
            return float(given) * 1e9
        except ValueError:
            raise InputError(f"WINGFRONT_MEMORY_GB: {given!r} is not a number. Give gigabytes, as 2.5.") from None
    total = psutil.virtual_memory().total
    for path in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        try:
            total = min(total, int(Path(path).read_text()))
        except (OSError, ValueError):
            continue  # not in a container, or one without a limit
    return 0.7 * total / (os.cpu_count() or 1)


def require_room(individuals: float, bytes_each: float, when: str) -> None:
    """Raise unless so many individuals fit. `when` completes the sentence, as "at the start"."""
    allowed = budget()
    if individuals * bytes_each > allowed:
        engine = ", use the swarm engine" if bytes_each >= BYTES_PER_AGENT else ""
        raise ResourceError(
            f"individuals.size: about {individuals:.3g} individuals {when} need {individuals * bytes_each / 1e9:.3g} "
            f"GB, and a replicate may use {allowed / 1e9:.3g} GB. Lower the size, shorten the duration{engine}, "
            "check that the model limits its own growth, or raise WINGFRONT_MEMORY_GB."
        )

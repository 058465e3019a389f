"""What the papers' figures share. They are drawn from the tables that units leave, and not from whole results."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from experiments.figures.style import COLOURS, NAMES

BANDS = "Bands hold 90% of the replicates."
PRINTED: dict[str, Any] = {"color": COLOURS["theory"], "linestyle": ":", "linewidth": 1.3}


def style_of(engine: str) -> dict[str, Any]:
    """The equations are dashed and on top, so that individuals who agree with them can still be seen."""
    own = {"linestyle": (0, (4, 3)), "zorder": 3} if engine == "continuum" else {"linewidth": 1.4}
    return {"color": COLOURS[engine], "label": NAMES[engine], **own}


def plot_paths(ax: Axes, fronts: pd.DataFrame, side: str = "right") -> Axes:
    for engine, path in fronts[fronts.side == side].groupby("engine", sort=False):
        ax.plot(path.time, path.place, **style_of(engine))
        ax.fill_between(path.time, path.low, path.high, color=COLOURS[engine], alpha=0.18, linewidth=0)
    return ax


def plot_densities(ax: Axes, densities: pd.DataFrame, species: str) -> Axes:
    """A curve for each engine and time."""
    for (engine, _), profile in densities[densities.species == species].groupby(["engine", "time"], sort=False):
        ax.plot(profile.x, profile.density, **style_of(engine))
    return ax

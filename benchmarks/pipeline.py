"""Ensembles on two cores, the memory of a sweep, and whole commands."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial

import experiments
import wingfront
from benchmarks.timing import Row, side_by_side

_SWEEP = """
import resource, sys, tempfile
import experiments, wingfront
scenario = wingfront.load("own-model").replace(duration=0.5, size=5, replicates=int(sys.argv[1]))
with tempfile.TemporaryDirectory() as out:
    experiments.sweep(scenario, {"wind": [0.1 * step for step in range(10)]}, out=out, workers=1)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def rows() -> list[Row]:
    return [
        _two_cores("swarm", wingfront.load("own-model").replace(replicates=96)),
        _two_cores("mesa", wingfront.load("aedes-frontier").replace(size=20, replicates=12)),
        _sweep_memory(),
        _command(0.5, "--help"),
        _command(3, "theory", "aedes-frontier"),
        _command(15, "compare", "aedes-frontier", "--engine", "swarm"),
    ]


def _two_cores(engine: str, scenario: wingfront.Scenario) -> Row:
    runs = (partial(experiments.ensemble, scenario, engine=engine, workers=workers) for workers in (2, 1))
    two, one = side_by_side(*runs, repeats=5 if engine == "swarm" else 3)
    work = f"An ensemble on two cores, {engine}"
    return Row(
        work, f"{two.warm:.2f} s", f"one core: {one.warm:.2f} s", one.warm / two.warm, 1.8, cold=f"{two.cold:.1f} s"
    )


def _sweep_memory() -> Row:
    few, many = (
        int(subprocess.run([sys.executable, "-c", _SWEEP, count], capture_output=True, check=True).stdout) / 1024
        for count in ("64", "640")
    )
    return Row("Peak memory of a sweep, 6,400 runs", f"{many:.0f} MB", f"640 runs: {few:.0f} MB", many / few, 1.1, True)


def _command(limit: float, *arguments: str) -> Row:
    """Cold is with no compiled kernels on disk, as after an install."""
    with tempfile.TemporaryDirectory() as folder:
        run = partial(
            subprocess.run, [sys.executable, "-m", "experiments", *arguments], capture_output=True, check=True
        )
        (timing,) = side_by_side(partial(run, cwd=folder), repeats=3)
        start = time.perf_counter()
        run(cwd=folder, env={**os.environ, "NUMBA_CACHE_DIR": folder})
        cold = time.perf_counter() - start
    work = f"`wingfront {' '.join(arguments)}`"
    return Row(work, f"{timing.warm:.2f} s", f"limit: {limit:g} s", timing.warm / limit, 1, True, f"{cold:.1f} s")

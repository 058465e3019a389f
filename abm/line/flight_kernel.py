"""The flight of every mobile individual, as `Mosquito.step` makes it."""

import math

import numpy as np
from numpy.typing import NDArray

from abm.line.arrays import Ground, State
from abm.line.randomness import LARGEST_NORMAL, exponential, fill_normals, uniform
from abm.line.rules import Rules
from wingfront.arrays import Floats
from wingfront.compiled import inlined, kernel

# The chance of touching an edge is exp(-before * after / (diffusion * time)); past this exponent it is left out.
_NEGLIGIBLE = 25.0


@kernel
def fly(
    rules: Rules,
    ground: Ground,
    state: State,
    first: int,
    last: int,
    drift: Floats,
    duration: float,
    noise: NDArray[np.float32],
    source: Floats,
    target: Floats,
) -> None:
    """Move the positions in `source`, which are in order of cell, into `target`."""
    key, counts = state.key, state.counts
    left, right = state.ends[0], state.ends[1]
    left_wall, right_wall = ground.left_wall, ground.right_wall
    # Those who reach an end as it now stands: species, start, end, and how close a flight must come to touch it.
    arrivals = [(0, 0.0, 0.0, 0.0) for _ in range(0)]
    for species in range(len(rules.mobile)):
        if not rules.mobile[species]:
            continue
        fill_normals(key, noise, state.alive[species])
        state.work[0] += state.alive[species]
        scale = rules.diffusion[species] * duration
        spread = math.sqrt(2 * scale)
        read = written = 0
        for cell in range(first, last):
            count = counts[cell, species]
            if count == 0:
                continue
            low = max(ground.low + cell * ground.cell, left)
            high = min(ground.low + (cell + 1) * ground.cell, right)
            row = cell if len(drift) > 1 else 0
            crowd = -drift[row, species, 1 + species]
            for other in range(len(rules.mobile)):
                crowd += drift[row, species, 1 + other] * counts[cell, other]
            carried = duration * (drift[row, species, 0] + crowd / (ground.size * (high - low)))
            gap, reach = min(low - left, right - high), LARGEST_NORMAL * spread + abs(carried)
            if gap > reach and gap * (gap - reach) > _NEGLIGIBLE * scale:
                for index in range(count):
                    taken = np.uint64(read + index)
                    target[species, np.uint64(written + index)] = (
                        source[species, taken] + carried + spread * noise[taken]
                    )
                read, written = read + count, written + count
                continue
            for taken in range(np.uint64(read), np.uint64(read + count)):
                start = source[species, taken]
                end = start + spread * noise[taken]
                if left_wall:
                    end = left + abs(end - left)
                if right_wall:
                    end = right - abs(end - right)
                if (left_wall and carried > 0) or (right_wall and carried < 0):
                    image = 2 * (left if carried > 0 else right) - end + carried
                    if left < image < right:
                        target[species, written] = image
                        written += 1
                end += carried
                if (left_wall and end < left) or (right_wall and end > right):
                    continue
                nearness = min(_nearness(left, left_wall, start, end), _nearness(right, right_wall, start, end))
                if nearness < _NEGLIGIBLE * scale:
                    touch = scale * exponential(key)
                    if nearness < touch:
                        arrivals.append((species, start, end, touch))
                        continue
                target[species, np.uint64(written)] = end
                written += 1
            read += count
        state.alive[species] = written

    # One at a time and in random order, since each push moves the front away from those who come after.
    for remaining in range(len(arrivals), 0, -1):
        chosen = int(uniform(key) * remaining)
        species, start, end, touch = arrivals[chosen]
        arrivals[chosen] = arrivals[remaining - 1]
        push = ground.push if species == ground.leader else 0.0
        to_left, to_right = _nearness(left, left_wall, start, end), _nearness(right, right_wall, start, end)
        if min(to_left, to_right) >= touch:
            target[species, state.alive[species]] = end
            state.alive[species] += 1
        elif to_left < to_right:
            left -= push
        else:
            right += push
    state.ends[0], state.ends[1] = left, right


@inlined
def _nearness(edge: float, is_wall: bool, start: float, end: float) -> float:
    """The product of a flight's two distances from an edge, which is negative if it ends beyond it."""
    return math.inf if is_wall else (start - edge) * (end - edge)

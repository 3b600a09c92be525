"""Where a group's events lie, as a proposal for an atom's log coordinate.

The base measure seldom proposes the one place where a sharp feature needs an atom. This proposal has cells that hold
equal shares of the events, so it is densest at their peaks.
"""

import numpy as np

from erlangsurv._compiler.jit import inline
from erlangsurv._sampling.stream import Stream, uniform
from erlangsurv._sampling.terms import Block
from erlangsurv._types import FloatArray

CELLS = 32
_NARROWEST = 0.02


def proposal_edges(exact: Block, intervals: Block, typical: float) -> FloatArray:
    """The cells' edges in log time. Without events they lie about a `typical` time, whatever its unit."""
    times, counts = (
        np.append(exact.lower, (intervals.lower + intervals.upper) / 2),
        np.append(exact.count, intervals.count),
    )
    order = np.argsort(times)[np.sort(times) > 0]
    steps = np.linspace(-0.5, 0.5, CELLS + 1)
    if not order.size:
        return steps + np.log(typical)
    sums = np.cumsum(counts[order])
    edges = np.interp((steps + 0.5) * sums[-1], sums - counts[order] / 2, np.log(times[order]))
    edges[0], edges[-1] = edges[0] - 0.5, edges[-1] + 0.2
    floor = steps * CELLS * _NARROWEST
    return floor + (np.maximum.accumulate(edges - floor) + np.minimum.accumulate((edges - floor)[::-1])[::-1]) / 2


@inline
def draw_near_events(rng: Stream, edges: FloatArray) -> float:
    place = uniform(rng) * CELLS
    cell = int(place)
    return edges[cell] + (place - cell) * (edges[cell + 1] - edges[cell])


@inline
def density_near_events(edges: FloatArray, value: float) -> float:
    below = 0
    for cell in range(CELLS + 1):
        below += edges[cell] <= value
    return 1.0 / (CELLS * (edges[below] - edges[below - 1])) if 0 < below <= CELLS else 0.0

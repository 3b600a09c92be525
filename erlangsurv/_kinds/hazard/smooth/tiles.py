"""One pass over the spans, a tile at a time: their cumulative hazards, their terms, and the derivatives of those."""

from typing import Any, NamedTuple

import numpy as np

from erlangsurv._compiler.elementary import exp, log
from erlangsurv._compiler.fours import add_times, four
from erlangsurv._compiler.jit import inline, step
from erlangsurv._compiler.memory import load_tile, store
from erlangsurv._compiler.vectors import TILE, converted, minimum, splat_tile, total, where_negative
from erlangsurv._kinds.hazard.smooth.spans import (
    AT_RISK,
    FIRST,
    HEAD,
    INTERVAL,
    KIND,
    KNOWN,
    LAST,
    OWN_COLUMNS,
    START,
    STOP,
    STRATUM,
    TILES,
    WEIGHT,
    Spans,
)
from erlangsurv._model import ranks
from erlangsurv._model.ranks import TERMS
from erlangsurv._types import FloatArray

# No log hazard ratio passes this, so that sums of ratios stay finite.
LARGEST_LOG = 200.0
# The rows of `Scratch.cells`: each cell's cumulative hazard, that of all before it, and the derivatives in those two.
MASS, BEFORE, MASS_SLOPE, BEFORE_SLOPE = range(4)

# The tiles whose derivatives in the effects are added up together.
CHUNK = 16

_harmonics = inline(ranks.harmonics)


class Scratch(NamedTuple):
    """Those from `effects` to `slopes` have the precision of the spans."""

    cells: FloatArray  # (row, stratum and cell)
    curve: FloatArray  # a stratum's coefficients, with the common ones added
    edges: FloatArray  # (piece + 1,): the cumulative baseline hazard
    effects: FloatArray  # the covariates' coefficients, with the bends' straight lines among the linear terms
    masses: FloatArray  # (piece,): the baseline's hazard in each
    sums: FloatArray  # (coefficient of a covariate, lane): the gradient
    ratios: FloatArray  # (piece, lane): a tile's hazard ratios in each whole piece, and then in its head and tail
    pieces: FloatArray  # (piece, lane): the derivative in each whole piece's baseline hazard
    slopes: FloatArray  # (tile of a chunk, 1 + TERMS, lane): the derivatives in the level and in each swing
    ends: FloatArray  # (START or STOP, lane)
    hazards: FloatArray  # (span,): Lambda
    derivatives: FloatArray  # (span,): of the log likelihood in Lambda, with a frailty
    shares: FloatArray  # (span,): with a frailty, the share of an interval's Lambda that came before its event
    totals: FloatArray  # (2, cluster)


@inline
def _hazard_until(work: FloatArray, cell: int, share: float) -> float:
    return work[BEFORE, cell] + share * work[MASS, cell]


@inline
def _add_slope(work: FloatArray, cell: int, share: float, slope: float) -> None:
    """The reverse of `_hazard_until`."""
    work[BEFORE_SLOPE, cell] += slope
    work[MASS_SLOPE, cell] += slope * share


@inline
def _zero(like: FloatArray) -> Any:
    return splat_tile(like.dtype.type(0))


@step
def pass_over(spans: Spans, scratch: Scratch, effects: FloatArray, gradient: FloatArray, reverse: bool) -> float:
    """Find every span's Lambda. With `reverse`, return their terms too, and add to the `effects`' gradient."""
    value = 0.0
    if not spans.columns.size:
        return value
    for j in range(scratch.effects.size):
        scratch.effects[j] = effects[j]
        store(scratch.sums, (j, 0), _zero(scratch.sums))
    for b in range(spans.bent.size):
        for d in range(TERMS):
            scratch.effects[spans.bent[b]] -= spans.bend_slope[b, d] * effects[spans.width + TERMS * b + d]
    for s in range(spans.runs_of.size - 1):
        value += _stratum(spans, scratch, effects, gradient, s, reverse)
    for j in range(scratch.sums.shape[0]):
        gradient[j] += total(load_tile(scratch.sums, (j, 0)))
    for b in range(spans.bent.size):
        line = total(load_tile(scratch.sums, (spans.bent[b], 0)))
        for d in range(TERMS):
            gradient[spans.width + TERMS * b + d] -= spans.bend_slope[b, d] * line
    return value


@inline
def _stratum(spans: Spans, scratch: Scratch, effects: FloatArray, gradient: FloatArray, s: int, reverse: bool) -> float:
    work, at = scratch.cells, s * (scratch.cells.shape[1] // (spans.runs_of.size - 1))
    for c in range(spans.edge_cell.size):
        scratch.edges[c] = _hazard_until(work, at + spans.edge_cell[c], spans.edge_share[c])
    for c in range(scratch.masses.size):
        scratch.masses[c] = scratch.edges[c + 1] - scratch.edges[c]
        store(scratch.pieces, (c, 0), _zero(scratch.pieces))
    centre = 0.0
    for j in range(spans.bend_centre.shape[1]):
        centre += spans.bend_centre[s, j] * effects[spans.width + j]
    value, level_slope = splat_tile(0.0), _zero(spans.columns)
    for run in range(spans.runs_of[s], spans.runs_of[s + 1]):
        tails = heads = splat_tile(0.0)
        for tile in range(spans.runs[run, TILES], spans.runs[run + 1, TILES]):
            hazard, moments = _tile(spans, scratch, run, tile, centre)
            if reverse:
                term, exact_slope = _terms(spans, scratch, run, tile)
                slope = converted(exact_slope, spans.columns)
                head, tail = _reverse_baseline(spans, scratch, run, tile, slope)
                _reverse_tile(spans, scratch, tile, slope * hazard, moments, slope)
                value, level_slope, heads, tails = (
                    value + term,
                    level_slope + slope * hazard,
                    heads + head,
                    tails + tail,
                )
        first, last = spans.runs[run, FIRST], spans.runs[run, LAST]
        if first <= last:
            _add_slope(work, at + spans.edge_cell[first], spans.edge_share[first], total(heads))
            _add_slope(work, at + spans.edge_cell[last], spans.edge_share[last], -total(tails))
    for j in range(spans.bend_centre.shape[1]):
        gradient[spans.width + j] -= spans.bend_centre[s, j] * total(level_slope)
    for c in range(scratch.pieces.shape[0]):
        piece = total(load_tile(scratch.pieces, (c, 0)))
        _add_slope(work, at + spans.edge_cell[c + 1], spans.edge_share[c + 1], piece)
        _add_slope(work, at + spans.edge_cell[c], spans.edge_share[c], -piece)
    return total(value)


@inline
def _predictor(spans: Spans, effects: FloatArray, tile: int, centre: float) -> tuple[Any, Any]:
    """A tile's log hazard ratios are a level, plus a swing for each of the cosines in time."""
    columns = spans.columns
    s0 = s1 = s2 = s3 = _zero(columns)
    level = s0 - centre
    for c in range(spans.width):
        level += load_tile(columns, (tile, OWN_COLUMNS + c, 0)) * effects[c]
    at = spans.width
    for b in range(spans.bent.size):
        w, e = _harmonics(load_tile(columns, (tile, OWN_COLUMNS + spans.width + b, 0))), four(effects, at)
        level += (w[0] * e[0] + w[1] * e[1]) + (w[2] * e[2] + w[3] * e[3])
        at += TERMS
    for v in range(spans.varying.size):
        x = load_tile(columns, (tile, OWN_COLUMNS + spans.varying[v], 0))
        s0, s1, s2, s3 = add_times((s0, s1, s2, s3), x, four(effects, at))
        at += TERMS
    return level, (s0, s1, s2, s3)


@inline
def _piece(level: Any, swing: Any, waves: Any, mass: Any, moments: Any) -> tuple[Any, Any]:
    """The mean hazard ratio over a piece, and the `moments` with its share, if its baseline hazard is `mass`."""
    w, u = waves
    central = exp(minimum(level + swing[0] * w[0] + swing[1] * w[1] + swing[2] * w[2] + swing[3] * w[3], LARGEST_LOG))
    sd = swing[0] * u[0] + swing[1] * u[1] + swing[2] * u[2] + swing[3] * u[3]
    ratio = central * (1.0 + 0.5 * sd * sd)
    return ratio, add_times(add_times(moments, ratio * mass, w), central * mass * sd, u)


@inline
def _piece_waves(waves: FloatArray, stratum: int, piece: int) -> Any:
    s, c = np.uint64(stratum), np.uint64(piece)
    means = waves[s, c, 0], waves[s, c, 1], waves[s, c, 2], waves[s, c, 3]
    return means, (waves[s, c, 4], waves[s, c, 5], waves[s, c, 6], waves[s, c, 7])


@inline
def _four_of_tile(table: FloatArray, sheet: int, row: int) -> Any:
    if not table.size:
        return _zero(table), _zero(table), _zero(table), _zero(table)
    first, second = load_tile(table, (sheet, row, 0)), load_tile(table, (sheet, row + 1, 0))
    return first, second, load_tile(table, (sheet, row + 2, 0)), load_tile(table, (sheet, row + 3, 0))


@inline
def _tile(spans: Spans, scratch: Scratch, run: int, tile: int, centre: float) -> tuple[Any, Any]:
    """Lambda, and its derivative in each swing. A span is a head, some whole pieces, and a tail."""
    first, last, head = spans.runs[run, FIRST], spans.runs[run, LAST], spans.runs[run, HEAD]
    work, ends = scratch.cells, scratch.ends
    for end in range(STOP - head, STOP + 1):
        cell, share, found = spans.cell[end, tile * TILE :], spans.share[end, tile * TILE :], ends[end]
        for lane in range(TILE):
            found[lane] = _hazard_until(work, cell[lane], share[lane])
    level, swing = _predictor(spans, scratch.effects, tile, centre)
    hazard, s = _zero(spans.columns), spans.runs[run, STRATUM]
    moments = hazard, hazard, hazard, hazard
    waves, masses, ratios = spans.waves, scratch.masses, scratch.ratios
    for c in range(first, last):
        mass = masses[np.uint64(c)]
        ratio, moments = _piece(level, swing, _piece_waves(waves, s, c), mass, moments)
        store(ratios, (c, 0), ratio)
        hazard += ratio * mass
    start, stop = load_tile(ends, (START, 0)), load_tile(ends, (STOP, 0))
    tail = stop - (start if first > last else splat_tile(scratch.edges[last]))
    for end in range(START if head and first <= last else STOP, STOP + 1):
        table = spans.end_waves[end]
        own = converted(tail if end == STOP else scratch.edges[first] - start, ratios)
        ratio, moments = _piece(
            level, swing, (_four_of_tile(table, tile, 0), _four_of_tile(table, tile, TERMS)), own, moments
        )
        store(ratios, (masses.size + end, 0), ratio)
        hazard += ratio * own
    store(scratch.hazards, tile * TILE, converted(hazard, scratch.hazards))
    return hazard, moments


@inline
def _terms(spans: Spans, scratch: Scratch, run: int, tile: int) -> tuple[Any, Any]:
    """weight phi(Lambda), and its derivative. phi is -Lambda at risk, log(1 - exp(-Lambda - known)) for an event in
    an interval, and log(Lambda + known) for an exact event that a life table may explain.
    """
    if scratch.derivatives.size:
        return splat_tile(0.0), load_tile(scratch.derivatives, tile * TILE)
    hazard, kind = load_tile(scratch.hazards, tile * TILE), spans.runs[run, KIND]
    weight = converted(load_tile(spans.columns, (tile, WEIGHT, 0)), scratch.hazards)
    if kind == AT_RISK:
        return 0.0 - weight * hazard, 0.0 - weight
    chance = both = hazard + converted(load_tile(spans.columns, (tile, KNOWN, 0)), scratch.hazards) + 1e-290
    left = splat_tile(1.0)
    if kind == INTERVAL:
        left = exp(0.0 - both)
        series = both * (1.0 - both * (0.5 - both * (1 / 6 - both * (1 / 24 - both * (1 / 120)))))
        chance = where_negative(both - 0.005, series, 1.0 - left)
    return weight * log(where_negative(chance - 1e-290, splat_tile(1e-290), chance)), weight * left / chance


@inline
def _reverse_baseline(spans: Spans, scratch: Scratch, run: int, tile: int, slope: Any) -> tuple[Any, Any]:
    """Returns the derivatives in the baseline's hazard over the heads and over the tails."""
    first, last, head = spans.runs[run, FIRST], spans.runs[run, LAST], spans.runs[run, HEAD]
    pieces, ratios, work, ends = scratch.pieces, scratch.ratios, scratch.cells, scratch.ends
    for c in range(first, last):
        _add(pieces, c, slope * load_tile(ratios, (c, 0)))
    tail = converted(slope * load_tile(ratios, (len(pieces) + STOP, 0)), ends)
    before = tail if first > last else splat_tile(0.0)
    if head and first <= last:
        before = converted(slope * load_tile(ratios, (len(pieces) + START, 0)), ends)
    store(ends, (START, 0), 0.0 - before)
    store(ends, (STOP, 0), tail)
    for end in range(STOP - head, STOP + 1):
        cell, share, slopes = spans.cell[end, tile * TILE :], spans.share[end, tile * TILE :], ends[end]
        for lane in range(TILE):
            _add_slope(work, cell[lane], share[lane], slopes[lane])
    return before, tail


@inline
def _add(sums: FloatArray, row: int, value: Any) -> None:
    store(sums, (row, 0), load_tile(sums, (row, 0)) + value)


@inline
def _reverse_tile(spans: Spans, scratch: Scratch, tile: int, level: Any, moments: Any, slope: Any) -> None:
    slopes, place = scratch.slopes, tile & (CHUNK - 1)
    store(slopes, (place, 0, 0), level)
    store(slopes, (place, 1, 0), moments[0] * slope)
    store(slopes, (place, 2, 0), moments[1] * slope)
    store(slopes, (place, 3, 0), moments[2] * slope)
    store(slopes, (place, 4, 0), moments[3] * slope)
    if place == CHUNK - 1 or tile == len(spans.columns) - 1:
        _reverse_effects(spans, scratch, tile - place, place + 1)


@step
def _reverse_effects(spans: Spans, scratch: Scratch, start: int, count: int) -> None:
    """For a chunk of tiles."""
    columns, slopes, sums, at, zero = spans.columns, scratch.slopes, scratch.sums, spans.width, _zero(scratch.sums)
    for c in range(spans.width):
        one = zero
        for t in range(count):
            one += load_tile(columns, (start + t, OWN_COLUMNS + c, 0)) * load_tile(slopes, (t, 0, 0))
        _add(sums, c, one)
    for b in range(spans.bent.size):
        parts = zero, zero, zero, zero
        for t in range(count):
            waves = _harmonics(load_tile(columns, (start + t, OWN_COLUMNS + spans.width + b, 0)))
            parts = add_times(parts, load_tile(slopes, (t, 0, 0)), waves)
        _add_four(sums, at + TERMS * b, parts)
    for v in range(spans.varying.size):
        parts, c = (zero, zero, zero, zero), spans.varying[v]
        for t in range(count):
            parts = add_times(parts, load_tile(columns, (start + t, OWN_COLUMNS + c, 0)), _four_of_tile(slopes, t, 1))
        _add_four(sums, at + TERMS * (spans.bent.size + v), parts)


@inline
def _add_four(sums: FloatArray, row: int, values: Any) -> None:
    _add(sums, row, values[0])
    _add(sums, row + 1, values[1])
    _add(sums, row + 2, values[2])
    _add(sums, row + 3, values[3])

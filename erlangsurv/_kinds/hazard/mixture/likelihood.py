"""The part of the log likelihood that involves the coefficients, in one vector pass over the spans.

With D a span's cumulative hazard, a span at risk gives -D. An interval gives psi(D) - w psi(B), where B is the
baseline's own and psi(x) = log(1 - e^-x): the baseline's sampler holds that share w of psi(B) as an ordinary
interval. A known hazard adds to D, and adds to B whatever multiple of it that sampler was given.
"""

from typing import Any, NamedTuple

from erlangsurv._compiler.elementary import exp, log
from erlangsurv._compiler.jit import inline, kernel, step
from erlangsurv._compiler.memory import aligned_zeros, load, store
from erlangsurv._compiler.references import refer, some_bool
from erlangsurv._compiler.vectors import LANES, minimum, splat, total, where_negative
from erlangsurv._kinds.hazard.mixture.spans import (
    BLENDED,
    COLUMNS,
    FIRST,
    FIRST_CELL,
    HEAD,
    HEAD_WAVE,
    INTERVAL,
    KNOWN,
    LAST,
    LAST_CELL,
    SHARE,
    STRATUM,
    TAIL_WAVE,
    WEIGHT,
    RowSpans,
)
from erlangsurv._model.ranks import TERMS, harmonics
from erlangsurv._types import FloatArray

_harmonics = inline(harmonics)


class PassScratch(NamedTuple):
    slopes: FloatArray  # each linear column's coefficient, with the bends' straight lines
    levels: FloatArray  # (stratum,)
    ratios: FloatArray  # (cell or own piece, LANES): one tile's hazard ratios
    sums: FloatArray  # (coefficient or stratum, LANES): the gradient
    cells: FloatArray  # (stratum's cell, LANES): the cells' rates
    rates: FloatArray  # (piece,): minus the derivative in the piece's baseline hazard
    points: FloatArray


def new_scratch(spans: RowSpans) -> PassScratch:
    strata, cells = spans.offset.size, len(spans.waves)
    shapes = [(spans.values.shape[1] - COLUMNS - spans.bent.size,), (strata,), (cells + 2, LANES)]
    shapes += [(spans.score.size + strata, LANES), (strata * cells, LANES), (len(spans.pieces),), (len(spans.stencil),)]
    return PassScratch._make(aligned_zeros(*shape) for shape in shapes)


@step
def spread(spans: RowSpans, scratch: PassScratch, logs: FloatArray, mass: FloatArray) -> None:
    """Each piece's baseline hazard, from log S0 at the nodes."""
    for p in range(scratch.points.size):
        scratch.points[p] = total(load(spans.stencil, (p, 0)) * load(logs, spans.stencil_start[p]))
    for piece in range(mass.size):
        mass[piece] = scratch.points[spans.pieces[piece, 0]] - scratch.points[spans.pieces[piece, 1]]


@step
def gather_counts(spans: RowSpans, scratch: PassScratch, counts: FloatArray) -> None:
    """The transpose of `spread`: the counts of log S0 at the nodes, from the rates that `evaluate` last collected."""
    for p in range(scratch.points.size):
        scratch.points[p] = 0.0
    for piece in range(scratch.rates.size):
        scratch.points[spans.pieces[piece, 0]] -= scratch.rates[piece]
        scratch.points[spans.pieces[piece, 1]] += scratch.rates[piece]
    for node in range(counts.size):
        counts[node] = 0.0
    for p in range(scratch.points.size):
        start = spans.stencil_start[p]
        store(counts, start, load(counts, start) + load(spans.stencil, (p, 0)) * scratch.points[p])


@step
def evaluate(
    spans: RowSpans,
    scratch: PassScratch,
    coefficients: FloatArray,
    mass: FloatArray,
    gradient: FloatArray,
    collect: bool,
) -> float:
    """The log likelihood, and into `gradient` its derivatives. With `collect`, the pieces' rates too."""
    _prepare(spans, scratch, coefficients)
    cells, value = spans.waves.shape[0], splat(0.0)
    for tile in range(spans.tiles.shape[0]):
        base, weight = spans.tiles[tile, STRATUM] * cells, load(spans.values, (tile, WEIGHT, 0))
        level, swing = _level(spans, scratch, coefficients, tile), _swing(spans, scratch, coefficients, tile)
        # Interpolation can make a piece's hazard a little negative, which only an interval cannot bear.
        floor = 1e-200 if spans.tiles[tile, INTERVAL] else -1e200
        moments = (splat(0.0), splat(0.0), splat(0.0), splat(0.0), splat(0.0))
        for k in range(spans.tiles[tile, FIRST], spans.tiles[tile, LAST]):
            waves = spans.waves[k, 0], spans.waves[k, 1], spans.waves[k, 2], spans.waves[k, 3]
            ratio = _if_covered(spans, tile, k, exp(_dot(level, swing, waves)))
            store(scratch.ratios, (k, 0), ratio)
            moments = _add(moments, ratio * max(mass[base + k], floor), waves)
        for end in range(_ends(spans, tile)):
            own = _harmonics(load(spans.values, (tile, HEAD_WAVE if end else TAIL_WAVE, 0)))
            ratio = exp(_dot(level, swing, own))
            store(scratch.ratios, (cells + end, 0), ratio)
            moments = _add(moments, ratio * _at_least(load(mass, _piece(spans, tile, end)), floor), own)
        if spans.tiles[tile, INTERVAL]:
            chance, slope = _chance(moments[0] + load(spans.values, (tile, KNOWN, 0)))
            base_chance, base_slope = _chance(_baseline_hazard(spans, mass, tile))
            share = load(spans.values, (tile, SHARE, 0))
            value += weight * (log(chance) - share * log(base_chance))
            # The derivatives only steer proposals, and have no digits left where the baseline has no hazard.
            weight = where_negative(base_chance - 1e-14, splat(0.0), weight)
            pull, push = weight * slope, weight * share * base_slope
        else:
            value -= weight * moments[0]
            pull, push = 0.0 - weight, splat(0.0)
        _add_gradient(spans, scratch, tile, pull, moments)
        if collect:
            _add_rates(spans, scratch, tile, pull, push)
    return total(value) + _finish(spans, scratch, coefficients, gradient)


@inline
def _prepare(spans: RowSpans, scratch: PassScratch, coefficients: FloatArray) -> None:
    columns = scratch.slopes.size
    for c in range(columns):
        scratch.slopes[c] = coefficients[c]
    for s in range(scratch.levels.size):
        scratch.levels[s] = spans.offset[s]
    for b in range(spans.bent.size):
        for d in range(TERMS):
            coefficient = coefficients[columns + TERMS * b + d]
            scratch.slopes[spans.bent[b]] -= spans.bend_slope[b, d] * coefficient
            for s in range(scratch.levels.size):
                scratch.levels[s] -= spans.bend_centre[s, b, d] * coefficient
    for j in range(scratch.sums.shape[0]):
        store(scratch.sums, (j, 0), splat(0.0))
    for k in range(scratch.cells.shape[0]):
        store(scratch.cells, (k, 0), splat(0.0))


@inline
def _level(spans: RowSpans, scratch: PassScratch, coefficients: FloatArray, tile: int) -> Any:
    level, columns = splat(scratch.levels[spans.tiles[tile, STRATUM]]), scratch.slopes.size
    for c in range(columns):
        level += load(spans.values, (tile, COLUMNS + c, 0)) * scratch.slopes[c]
    for b in range(spans.bent.size):
        waves = _harmonics(load(spans.values, (tile, COLUMNS + columns + b, 0)))
        level = _dot(level, waves, _four(coefficients, columns + TERMS * b))
    return level


@inline
def _swing(spans: RowSpans, scratch: PassScratch, coefficients: FloatArray, tile: int) -> Any:
    a = b = c = d = splat(0.0)
    for j in range(spans.varying.size):
        x = load(spans.values, (tile, COLUMNS + spans.varying[j], 0))
        four = _four(coefficients, scratch.slopes.size + TERMS * (spans.bent.size + j))
        a, b, c, d = a + x * four[0], b + x * four[1], c + x * four[2], d + x * four[3]
    return a, b, c, d


@inline
def _add_gradient(spans: RowSpans, scratch: PassScratch, tile: int, pull: Any, moments: Any) -> None:
    """`pull` is the derivative in the span's cumulative hazard."""
    columns, steady = scratch.slopes.size, pull * moments[0]
    _accumulate(scratch.sums, spans.score.size + spans.tiles[tile, STRATUM], steady)
    for c in range(columns):
        _accumulate(scratch.sums, c, steady * load(spans.values, (tile, COLUMNS + c, 0)))
    for b in range(spans.bent.size):
        waves = _harmonics(load(spans.values, (tile, COLUMNS + columns + b, 0)))
        _accumulate_four(scratch.sums, columns + TERMS * b, steady, waves)
    for j in range(spans.varying.size):
        x = pull * load(spans.values, (tile, COLUMNS + spans.varying[j], 0))
        _accumulate_four(scratch.sums, columns + TERMS * (spans.bent.size + j), x, moments[1:])


@inline
def _add_rates(spans: RowSpans, scratch: PassScratch, tile: int, pull: Any, push: Any) -> None:
    """`push` is minus the derivative in the baseline's own hazard over the span."""
    cells = spans.waves.shape[0]
    for k in range(spans.tiles[tile, FIRST], spans.tiles[tile, LAST]):
        rate = _if_covered(spans, tile, k, push - pull * load(scratch.ratios, (k, 0)))
        _accumulate(scratch.cells, spans.tiles[tile, STRATUM] * cells + k, rate)
    for end in range(_ends(spans, tile)):
        store(scratch.rates, _piece(spans, tile, end), push - pull * load(scratch.ratios, (cells + end, 0)))


@inline
def _finish(spans: RowSpans, scratch: PassScratch, coefficients: FloatArray, gradient: FloatArray) -> float:
    """Undo `_prepare` in the gradient, and add the exact events' log hazard ratios, which are returned."""
    size, columns, events = spans.score.size, scratch.slopes.size, 0.0
    for j in range(size):
        gradient[j] = total(load(scratch.sums, (j, 0)))
    for s in range(scratch.levels.size):
        scratch.levels[s] = total(load(scratch.sums, (size + s, 0)))
    for b in range(spans.bent.size):
        for d in range(TERMS):
            gradient[columns + TERMS * b + d] -= spans.bend_slope[b, d] * gradient[spans.bent[b]]
            for s in range(scratch.levels.size):
                gradient[columns + TERMS * b + d] -= spans.bend_centre[s, b, d] * scratch.levels[s]
    for j in range(size):
        gradient[j] += spans.score[j]
        events += spans.score[j] * coefficients[j]
    for k in range(scratch.cells.shape[0]):
        scratch.rates[k] = total(load(scratch.cells, (k, 0)))
    return events


@inline
def _baseline_hazard(spans: RowSpans, mass: FloatArray, tile: int) -> Any:
    hazard, base = load(spans.values, (tile, BLENDED, 0)), spans.tiles[tile, STRATUM] * spans.waves.shape[0]
    for k in range(spans.tiles[tile, FIRST], spans.tiles[tile, LAST]):
        hazard += _if_covered(spans, tile, k, splat(max(mass[base + k], 1e-200)))
    for end in range(_ends(spans, tile)):
        hazard += _at_least(load(mass, _piece(spans, tile, end)), 1e-200)
    return hazard


@inline
def _chance(hazard: Any) -> tuple[Any, Any]:
    """1 - e^-x, and the derivative of its log."""
    left = exp(0.0 - hazard)
    series = hazard * (1.0 - hazard * (0.5 - hazard * (1.0 / 6.0))) + 1e-290
    chance = where_negative(hazard - 1e-4, series, 1.0 - left)
    return chance, left / chance


@inline
def _ends(spans: RowSpans, tile: int) -> int:
    return 2 if spans.tiles[tile, HEAD] else 1


@inline
def _piece(spans: RowSpans, tile: int, end: int) -> int:
    """Where a tile's tails stand among the pieces, or for `end` 1 its heads."""
    return spans.tiles[tile, HEAD] if end else spans.offset.size * spans.waves.shape[0] + LANES * tile


@inline
def _if_covered(spans: RowSpans, tile: int, k: int, value: Any) -> Any:
    """0 in the lanes whose span does not cover all of cell k."""
    first, last = load(spans.values, (tile, FIRST_CELL, 0)), load(spans.values, (tile, LAST_CELL, 0))
    return where_negative(((k + 0.5) - first) * (last - (k + 0.5)), splat(0.0), value)


@inline
def _at_least(value: Any, floor: float) -> Any:
    return 0.0 - minimum(0.0 - value, -floor)


@inline
def _four(values: FloatArray, at: int) -> tuple[float, float, float, float]:
    return values[at], values[at + 1], values[at + 2], values[at + 3]


@inline
def _dot(start: Any, a: Any, b: Any) -> Any:
    return (start + a[0] * b[0] + a[1] * b[1]) + (a[2] * b[2] + a[3] * b[3])


@inline
def _add(sums: Any, part: Any, w: Any) -> Any:
    return sums[0] + part, sums[1] + part * w[0], sums[2] + part * w[1], sums[3] + part * w[2], sums[4] + part * w[3]


@inline
def _accumulate(sums: FloatArray, row: int, value: Any) -> None:
    store(sums, (row, 0), load(sums, (row, 0)) + value)


@inline
def _accumulate_four(sums: FloatArray, row: int, factor: Any, values: Any) -> None:
    for d in range(TERMS):
        _accumulate(sums, row + d, factor * values[d])


@kernel
def differentiate(
    spans: RowSpans, scratch: PassScratch, mass: FloatArray, point: FloatArray, gradient: FloatArray
) -> float:
    """`evaluate`, for Python."""
    return evaluate(refer(spans), refer(scratch), point, mass, gradient, some_bool(False))

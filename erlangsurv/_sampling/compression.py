"""Many terms as few: the sum of count log F over a short stretch of time is an integral of a smooth function.

Time is cut into panels of equal width in sqrt(z), where Erlang components have equal widths. Each panel's
terms are replaced by the Gauss rule of their own distribution, in log time. Intervals of one width form such a
family too; those of many widths get a cubature rule in two dimensions, and so do events
that each have a known hazard of their own.
"""

import numpy as np
from scipy.linalg import eigh_tridiagonal

from erlangsurv._model.timescale import TimeScale
from erlangsurv._sampling.terms import NO_TERMS, Block, joined
from erlangsurv._types import FloatArray, IntArray

_ORDER = 4
# Near 0, log F can follow log z rather than sqrt(z), so no panel spans more than this many e-folds of z.
_FOLDS = 2.0
# log S is smoother than log f, and needs only this share of the panels.
_SURVIVAL_SHARE = 0.6
# A panel is cut up if its share of the rows, times this, is over an even share.
_CROWDING = 0.4
_LONG, _SLIVER = 30_000, 0.002
# The powers of the two coordinates that a cubature rule matches: for intervals, and for times with a blend.
_BOUND_POWERS = [(i, j) for i in range(5) for j in range(5 - i)]
_BLEND_POWERS = [(i, j) for j, most in enumerate((8, 7, 4, 2)) for i in range(most)]


def compress(blocks: list[Block], scale: TimeScale, panels: int, finest: bool = False) -> list[Block]:
    """One sample's three blocks, in the user's time, with about `panels` panels over the follow-up.

    If that many are for the `finest` of several scales, which reaches only a quarter of the way, half do after that.
    """
    longest = max(block.upper.max(initial=0.0) for block in blocks)
    if longest == 0:
        return blocks

    def panel_of(times: FloatArray, share: float = 1.0) -> IntArray:
        root = np.sqrt((times / longest) ** scale.power)
        position = (np.minimum(root, 0.25 + root / 2) if finest else root) * np.ceil(share * panels) * (1 - 1e-9)
        with np.errstate(divide="ignore"):
            graded = np.floor(np.log(position) * 2 / _FOLDS)
        return np.where(position >= 1, position, np.maximum(graded, -2000)).astype(np.int64)

    def points(block: Block, width: float = 0.0, share: float = 1.0) -> list[Block]:
        rules = [block.take(block.lower == 0)]
        for part in (block.take(rows & (block.lower > 0)) for rows in (block.count > 0, block.count < 0)):
            for rows in _runs(panel_of(part.lower, share)):
                # Where the rows crowd into a few panels, components are narrow enough to need more.
                pieces = int(share * panels * _CROWDING * part.count[rows].sum() / part.count.sum()) + 1
                rules += [
                    _gauss_rule(part.take(piece), width) for piece in np.array_split(rows, min(pieces, rows.size))
                ]
        return rules

    exact, survival, intervals = blocks
    families, rest = _by_width(intervals)
    if exact.key.any() or intervals.key.any():
        lasting = joined(points(survival, share=_SURVIVAL_SHARE))
        short = [_blended(family, panel_of(family.lower), blocks, width) for width, family in families]
        return [_blended(exact, panel_of(exact.lower), blocks), lasting, joined([*short, rest])]
    rules = [rule for width, family in families for rule in points(family, width)]
    for rule in points(_mirrored(rest.take(rest.lower == 0))):
        rules.append(rule._replace(lower=np.zeros_like(rule.lower)))
    rest = rest.take(rest.lower > 0)
    cell = panel_of(rest.lower) * 10_000 + panel_of(rest.upper)
    # log F less the log of the width is smooth in the bounds, and the width's share is the same for every draw.
    rules += [_cubature(part, *_logs(part), _BOUND_POWERS) for part in _cells(rest, cell)]
    return [joined(points(exact)), joined(points(survival, share=_SURVIVAL_SHARE)), joined(rules)]


def condensed(block: Block) -> Block:
    """A very long block of times, with two in place of those in each 0.2% of time. They match three moments.

    That is far finer than any component, so the result stands in for the exact terms.
    """
    if block.count.size < _LONG or block.key.any() or not np.array_equal(block.lower, block.upper):
        return block
    parts = [block.take(block.lower == 0)]
    for part in (block.take(rows & (block.lower > 0)) for rows in (block.count > 0, block.count < 0)):
        x = np.log(part.lower)
        starts = np.flatnonzero(np.diff(np.floor(x / _SLIVER), prepend=-np.inf))
        if not starts.size:
            continue
        mass = np.add.reduceat(part.count, starts)
        mean = np.add.reduceat(part.count * x, starts) / mass
        x -= np.repeat(mean, np.diff(starts, append=x.size))
        variance, third = (np.add.reduceat(part.count * x * x * each, starts) / mass for each in (1.0, x))
        lean = third / (2 * variance + 1e-24)
        reach = np.sqrt(variance + lean**2 + 1e-24)
        times = np.exp(np.column_stack([mean + lean - reach, mean + lean + reach])).ravel()
        counts = np.column_stack([mass * (1 + lean / reach), mass * (1 - lean / reach)]).ravel() / 2
        parts.append(Block(times, times, counts, np.zeros(times.size, dtype=np.int64)))
    return joined(parts)


def _cells(block: Block, cell: IntArray) -> list[Block]:
    order = np.argsort(cell, kind="stable")
    return [block.take(order[rows]) for rows in _runs(cell[order])]


def _blended(block: Block, panel: IntArray, everyone: list[Block], width: float = 1.0) -> Block:
    """Exact times, or intervals of one width. With a hazard near h0, log F is nearly linear in h0 / (h0 + blend).

    The rest is the log of that share, which is the same in every draw. It is matched too, since pilots compare levels.
    """
    rules = [NO_TERMS]
    for part in _cells(block, panel):
        own = _rough_hazard(part, everyone, width)
        share = own / (own + part.blend)
        rules.append(_cubature(part, np.log(part.lower + 1e-300), share, _BLEND_POWERS, np.log(share)))
    return joined(rules)


def _rough_hazard(part: Block, everyone: list[Block], width: float) -> float:
    """The constant hazard that best suits a cell's events beside their known ones, by a few steps of EM."""
    start, stop = part.lower.min(), part.upper.max()
    exposure = sum(x.count @ (np.clip((x.lower + x.upper) / 2, start, stop) - start) for x in everyone) / width
    hazard = float(np.median(part.blend))
    for _ in range(12 * bool(exposure > 0)):
        hazard = float(part.count @ (hazard / (hazard + part.blend)) / exposure)
    return hazard


def _logs(block: Block) -> tuple[FloatArray, FloatArray]:
    return np.log(block.lower / block.lower.min()), np.log(block.upper / block.upper.min())


def _mirrored(block: Block) -> Block:
    return block._replace(lower=block.upper)


def _runs(labels: IntArray) -> list[IntArray]:
    return np.split(np.arange(labels.size), np.flatnonzero(np.diff(labels)) + 1) if labels.size else []


def _by_width(block: Block) -> tuple[list[tuple[float, Block]], Block]:
    """The families of many intervals that share a width, as rounding makes them, and the other intervals."""
    width = block.upper - block.lower
    label = np.round(np.log(width / width.max(initial=0.0)) * 1e6)
    labels, sizes = np.unique(label, return_counts=True)
    common = labels[sizes > max(4 * _ORDER, width.size / 20)]
    families = [(float(width[label == value].mean()), block.take(label == value)) for value in common]
    return families, block.take(~np.isin(label, common))


def _gauss_rule(block: Block, width: float) -> Block:
    """Nodes that match the first 2 `_ORDER` moments of the log times, by Lanczos's recurrence."""
    x = np.log(block.lower / block.lower[0])
    if x.size <= _ORDER:
        return block
    mass = block.count.sum()
    centre, span = x[-1] / 2, max(x[-1] / 2, 1e-300)
    x = (x - centre) / span
    previous, current = np.zeros_like(x), np.sqrt(block.count / mass)
    diagonal, beside = [], [0.0]
    while True:
        diagonal.append((x * current * current).sum())
        following = (x - diagonal[-1]) * current - beside[-1] * previous
        norm = np.sqrt((following * following).sum())
        if len(diagonal) == _ORDER or norm < 1e-7:
            break
        beside.append(norm)
        previous, current = current, following / norm
    nodes, vectors = eigh_tridiagonal(diagonal, beside[1:])
    lower = block.lower[0] * np.exp(centre + span * nodes)
    return Block(lower, lower + width, mass * vectors[0] ** 2, np.zeros(lower.size, dtype=np.int64))


def _cubature(
    block: Block, first: FloatArray, second: FloatArray, powers: list[tuple[int, int]], *more: FloatArray
) -> Block:
    """A few of a cell's own terms, with counts that match these of its moments in two coordinates."""
    if block.count.size <= len(powers) + len(more):
        return block
    from scipy.optimize import nnls

    x, y = (value - value.min() for value in (first, second))
    x, y = (2 * value / max(value.max(), 1e-300) - 1 for value in (x, y))
    moments = np.stack([x**i * y**j for i, j in powers] + list(more))
    try:
        count = nnls(moments, moments @ block.count, maxiter=100 * len(powers))[0]
    except RuntimeError:
        return block
    return block._replace(count=count).take(count > 0)

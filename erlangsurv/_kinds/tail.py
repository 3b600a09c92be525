"""The trend that any baseline may follow past its data."""

from typing import NamedTuple, Self

import numpy as np

from erlangsurv._contents import Contents, pack, require
from erlangsurv._errors import DataError
from erlangsurv._input.observations import Observations
from erlangsurv._input.outside.registry import with_registry
from erlangsurv._model.rounding import Rounding
from erlangsurv._model.tail import Tail
from erlangsurv._posterior.lifetimes import Lifetimes
from erlangsurv._posterior.tails import TREND, TREND_OF_FORMAT_2, Slopes, Tailed
from erlangsurv._types import FloatArray, IntArray

_FORMAT_2 = "trend of format 2"
_SLOPES = {"trend": TREND, "constant": Slopes(0.0, 0.0), _FORMAT_2: TREND_OF_FORMAT_2}


class Trend(NamedTuple):
    """Past the data, the hazard goes on as a power of time. It needs nothing from the sampler."""

    spans: FloatArray  # (group, 2): each group's origin, and the end of its data
    noise: FloatArray  # (draw, group), standard normal: the parameter that users know as "tail"
    rule: str | Tail

    @classmethod
    def drawn(cls, rows: Observations, draws: int, span: float, seed: int, tail: str | Tail) -> Self:
        """A group that was followed for no time at all gets the whole `span`."""
        groups = [rows.of_group(g) for g in range(rows.n_groups)]
        spans = np.array([(own.origin, own.follow_up) for own in groups])
        spans[np.diff(spans)[:, 0] < 1e-9 * span] = 0.0, span
        # Half of the doubt about the trend is common to the groups.
        noise = np.random.default_rng([seed, *_fingerprint(rows)]).normal(size=(draws, 1 + len(groups)))
        return cls(spans, (noise[:, :1] + noise[:, 1:]) / np.sqrt(2), tail)

    @property
    def tail(self) -> str | Tail:
        """As users name it."""
        return "trend" if self.rule == _FORMAT_2 else self.rule

    @property
    def fans_out(self) -> bool:
        """Whether the draws' hazards drift ever further apart, so that their mean says little."""
        return self.rule != _FORMAT_2 and self._slopes.sd > 0

    def after(self, lifetimes: Lifetimes, group: int) -> Lifetimes:
        origin, end = self.spans[group]
        return Tailed(lifetimes, float(origin), float(end), self.noise[:, group], self._slopes)

    def take(self, draws: IntArray) -> Self:
        return self._replace(noise=self.noise[draws])

    def pack(self) -> Contents:
        """The noise is saved among the model's parameters."""
        return pack("tail", {"spans": self.spans}, tail=self.rule.slope if isinstance(self.rule, Tail) else self.rule)

    @property
    def _slopes(self) -> Slopes:
        return Slopes(*self.rule.slope) if isinstance(self.rule, Tail) else _SLOPES[self.rule]


def _fingerprint(rows: Observations) -> list[int]:
    """Fits to other data must not share their noise, even with one seed. The rows' order and unit do not count."""
    relative = rows.midpoint / rows.follow_up
    means = [np.average(values, weights=rows.weight) for values in (relative, relative**2, rows.right_censored)]
    return [int(1e6 * mean + 1 / np.pi) for mean in means]  # The offset keeps round figures away from a step.


def rows_seen(data: Observations, reading: Rounding) -> Observations:
    """All that the likelihood saw, from the rows as it read them. The tail starts where these end."""
    return with_registry(reading.at_ends(data)[0], data.registry)


def unpack_trend(contents: Contents, draws: int, groups: int) -> Trend | None:
    if "tail/spans" not in contents.arrays:
        return None
    spans, noise = contents.arrays["tail/spans"], contents.arrays["parameters/tail"]
    require(spans.shape == (groups, 2), noise.shape == (draws, groups))
    require((spans >= 0).all(), (spans < 1e101).all(), (np.diff(spans) > 0).all(), (np.abs(noise) < 1e100).all())
    rule = contents.notes.get("tail", _FORMAT_2)
    try:
        return Trend(spans, noise, rule if isinstance(rule, str) and rule in _SLOPES else Tail(rule))
    except DataError:
        raise ValueError("its tail is not valid") from None

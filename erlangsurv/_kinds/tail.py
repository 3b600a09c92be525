"""The trend that any baseline may follow past its data."""

from typing import NamedTuple, Self

import numpy as np

from erlangsurv._contents import Contents, pack, require
from erlangsurv._input.observations import Observations
from erlangsurv._posterior.lifetimes import Lifetimes
from erlangsurv._posterior.tails import Tailed
from erlangsurv._types import FloatArray, IntArray


class Trend(NamedTuple):
    """Past the data, the hazard goes on as an uncertain power of time. It needs nothing from the sampler."""

    spans: FloatArray  # (group, 2): each group's origin, and the end of its data
    noise: FloatArray  # (draw, group), standard normal: the parameter that users know as "tail"

    @classmethod
    def drawn(cls, rows: Observations, draws: int, span: float, seed: int) -> Self:
        """A group that was followed for no time at all gets the whole `span`."""
        groups = [rows.of_group(g) for g in range(rows.n_groups)]
        spans = np.array([(own.origin, own.follow_up) for own in groups])
        spans[np.diff(spans)[:, 0] < 1e-9 * span] = 0.0, span
        # Half of the doubt about the trend is common to the groups.
        noise = np.random.default_rng([seed, 1]).normal(size=(draws, 1 + len(groups)))
        return cls(spans, (noise[:, :1] + noise[:, 1:]) / np.sqrt(2))

    def after(self, lifetimes: Lifetimes, group: int) -> Lifetimes:
        origin, end = self.spans[group]
        return Tailed(lifetimes, float(origin), float(end), self.noise[:, group])

    def take(self, draws: IntArray) -> Self:
        return self._replace(noise=self.noise[draws])

    def pack(self) -> Contents:
        """The noise is saved among the model's parameters."""
        return pack("tail", {"spans": self.spans})


def unpack_trend(contents: Contents, draws: int, groups: int) -> Trend | None:
    if "tail/spans" not in contents.arrays:
        return None
    spans, noise = contents.arrays["tail/spans"], contents.arrays["parameters/tail"]
    require(spans.shape == (groups, 2), noise.shape == (draws, groups))
    require((spans >= 0).all(), (spans < 1e101).all(), (np.diff(spans) > 0).all(), (np.abs(noise) < 1e300).all())
    return Trend(spans, noise)

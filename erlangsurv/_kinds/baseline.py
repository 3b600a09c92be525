"""What a model of groups, or a hazard regression, needs of its baseline."""

from typing import Protocol, Self

from erlangsurv._contents import Contents, require
from erlangsurv._input.observations import Observations
from erlangsurv._kinds.erlang_model import unpack_mixtures
from erlangsurv._kinds.hazard.smooth.baseline import unpack_smooth
from erlangsurv._kinds.tail import Trend
from erlangsurv._posterior.lifetimes import Lifetimes, Single
from erlangsurv._posterior.protocols import Settings
from erlangsurv._types import FloatArray, IntArray


class Baseline(Protocol):
    """Draws of one lifetime distribution for each group or stratum."""

    def __len__(self) -> int: ...

    @property
    def span(self) -> float:
        """The end of the data, which sets the scale of grids and integrals."""

    @property
    def parameters(self) -> dict[str, FloatArray]:
        """Draws first. The model saves these, with its own, under "parameters/"."""

    @property
    def trend(self) -> Trend | None:
        """What follows the data. A sampler leaves it None, which is the baseline's own tail."""

    def with_trend(self, trend: Trend | None) -> Self: ...

    def dimensions(self, axis: str) -> dict[str, list[str]]:
        """The parameters' axes after the draws, where `axis` and "other_" + `axis` run over the groups or strata."""

    def take(self, draws: IntArray) -> Self: ...

    def lifetimes(self, group: int) -> Lifetimes:
        """At all times, so with any tail and cured share."""

    def mixture(self, group: int) -> Single:
        """Those lifetimes as an Erlang mixture, for `components` and its plot."""

    def settings(self, data: Observations) -> Settings: ...

    def doubts(self, data: Observations) -> list[str]: ...

    def pack(self) -> Contents:
        """All but the parameters."""


def unpack_baseline(contents: Contents, data: Observations) -> Baseline:
    smooth = "smooth/knots" in contents.arrays
    require(data.has_frailty == ("parameters/frailty_variance" in contents.arrays), smooth or data.clustering is None)
    return (unpack_smooth if smooth else unpack_mixtures)(contents, data.n_groups)

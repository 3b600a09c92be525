"""`sample_prior`: what the model expects before it sees any outcomes."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from erlangsurv._errors import DataError
from erlangsurv._fronts.curves import Curves
from erlangsurv._input.arguments import number, one_of, reject_unknown, seed_of, whole_number
from erlangsurv._input.observations import Observations
from erlangsurv._input.reading import Layout, read_observations
from erlangsurv._kinds.erlang_model import ErlangMixtures
from erlangsurv._kinds.groups.model import Groups
from erlangsurv._limits import MAX_GROUPS
from erlangsurv._model.prior import Prior, complete
from erlangsurv._model.prior_draws import draw_prior
from erlangsurv._model.rounding import Rounding
from erlangsurv._model.run import Run
from erlangsurv._model.timescale import TimeScale
from erlangsurv._posterior.result import Result
from erlangsurv._types import Level


class PriorDraws(Curves):
    """Independent draws from the prior, with the same curves, `draws`, `components` and `sample` as a fit."""

    def plot(self, kind: str = "density", ax: Any = None, *, count: int = 5, times: Any = None) -> Any:
        """Draw `count` realisations of a curve, or with `kind="components"` the first one's components."""
        from erlangsurv._fronts.plots import plot

        if kind == "components":
            return plot(self._result, kind, ax, {"draw": 0, "times": times})
        return plot(self._result, "realisations", ax, {"quantity": kind, "count": count, "times": times})

    def __repr__(self) -> str:
        return f"{len(self._result.model):,} draws from the prior of an Erlang mixture"


def sample_prior(
    prior: Prior | None = None,
    data: Any = None,
    *,
    groups: Sequence[Level] | None = None,
    fixed: Mapping[str, float] | None = None,
    draws: int = 1000,
    seed: int | None = None,
    **columns: Any,
) -> PriorDraws:
    """Draw from the mixture's prior for one sample or for groups, to see what it expects before any outcome is known.

    The mixture is of time itself, as with `power=1`.

    Parameters
    ----------
    prior
        What it leaves out is set from `data`, as in `fit`; without data, from its `support`.
    data, **columns
        Data, and `fit`'s arguments that name their columns. They only set the defaults and the time scale.
    groups
        Without data: the groups' labels.
    fixed
        Values for any of "alpha", "theta", "M" and "zeta", in place of their priors.

    Returns
    -------
    PriorDraws
        An object with a fit's curves, `draws`, `components` and `sample`. Its `plot` shows single draws.

    Examples
    --------
    >>> prior = es.sample_prior(es.Prior(alpha=(5, 1)), data=es.datasets.load_liver(), draws=200, seed=1)
    >>> prior.survival([12, 24])
    """
    reject_unknown("sample_prior", set(columns) - set(_COLUMNS), [*_COLUMNS, "groups", "fixed", "draws", "seed"])
    if prior is not None and not isinstance(prior, Prior):
        raise DataError(f"prior must be an erlangsurv.Prior, not a {type(prior).__name__}. Pass data as data=.")
    prior, seed = prior or Prior(), seed_of(seed)
    values = {one_of("fixed", name, ["alpha", "theta", "M", "zeta"]): value for name, value in (fixed or {}).items()}
    for name, value in values.items():
        whole_number(name, value, 1, 100_000) if name == "M" else number(
            name, value, 1e-100, 1e4 if name == "alpha" else 1e100
        )
    rows = _stand_in(prior, groups, values) if data is None else read_observations(data, Layout(**columns))
    hyperparameters = complete(prior, rows)
    drawn = draw_prior(hyperparameters, whole_number("draws", draws, 1, 1_000_000), np.random.default_rng(seed), values)
    run = Run("prior", seed, 1, 0, 0, True, 0.0)
    return PriorDraws(Result(rows, Rounding(), Groups(ErlangMixtures(TimeScale(), hyperparameters, drawn)), run, ()))


_COLUMNS = [field.name for field in fields(Layout) if field.name not in ("covariates", "background", "external")]


def _stand_in(prior: Prior, groups: Sequence[Level] | None, fixed: Mapping[str, float]) -> Observations:
    """Two events in each group, at a quarter and at the end of the span that the prior is meant for."""
    if prior.support is not None:
        pairs = prior.support.values() if isinstance(prior.support, Mapping) else [prior.support]
        span = max(pair[0] for pair in pairs)
    elif "theta" in fixed and "M" in fixed:
        span = fixed["theta"] * fixed["M"]
    else:
        raise DataError("sample_prior needs a time scale: give data, a Prior with support, or a fixed theta and M.")
    named = next((value for value in (prior.theta, prior.support, prior.mu_mean) if isinstance(value, Mapping)), None)
    if groups is None and named is None and prior.mu_mean is not None and np.size(prior.mu_mean) > 1:  # type: ignore[arg-type]
        groups = range(np.size(prior.mu_mean))  # type: ignore[arg-type]
    levels = tuple(groups if groups is not None else named or ())
    count = whole_number("The number of groups", len(levels) or 1, 1, MAX_GROUPS)
    times = np.tile([span / 4, span], count)
    return Observations(
        times, times, 0 * times, 1 + 0 * times, np.repeat(np.arange(count), 2), levels, group_name="group"
    )

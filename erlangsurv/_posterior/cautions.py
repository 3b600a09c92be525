"""The reasons to doubt a fit, in plain words and with what to try next."""

from weakref import WeakKeyDictionary

import numpy as np

from erlangsurv._errors import ConvergenceWarning, FitWarning, warn
from erlangsurv._model.run import ESS_LIMIT, FEWEST_DRAWS, R_HAT_LIMIT, worst
from erlangsurv._posterior.checks import predictive_check
from erlangsurv._posterior.figures import figure
from erlangsurv._posterior.result import Result

# A misfit must be both improbable and large enough to see on a plot.
_IMPROBABLE, _VISIBLE = 0.01, 0.01
Caution = tuple[str, type[Warning]]
# The predictive check is costly, and `fit`, `print` and the report all ask for it.
_KNOWN: WeakKeyDictionary[Result, tuple[Caution, ...]] = WeakKeyDictionary()


def cautions(result: Result) -> tuple[Caution, ...]:
    if result not in _KNOWN:
        found: list[Caution] = [(text, ConvergenceWarning) for text in _unconverged(result)]
        _KNOWN[result] = (*found, *((text, FitWarning) for text in _misfits(result) + result.model.doubts(result)))
    return _KNOWN[result]


def raise_cautions(result: Result) -> None:
    for text, category in cautions(result):
        warn(text, category)


def _of_group(result: Result, g: int) -> str:
    return f" in group {result.data.levels[g]!r}" if result.data.levels and g >= 0 else ""


def _unconverged(result: Result) -> list[str]:
    run = result.run
    if run.converged:
        return []
    item = worst(result.diagnostics)
    when = "" if np.isnan(item.time) else f" at time {figure(item.time, 3)}"
    what = item.quantity + when + _of_group(result, item.group)
    curves = all(other.shortfall < 1 for other in result.diagnostics if other.quantity in ("survival", "hazard"))
    if len(result.model) < FEWEST_DRAWS:
        advice = "Keep more draws: chains times draws should be at least 1,000."
    else:
        advice = f"Run longer, such as with iterations={int(run.sweeps * np.clip(3 * item.shortfall, 3, 50))}."
        advice += " The default sampler is much faster." if run.sampler == "urn" else ""
    return [
        f"The chains had not converged after {run.sweeps:,} sweeps each: {what} has R-hat {item.r_hat:.3f} and an "
        f"effective sample size of {min(item.ess_bulk, item.ess_tail):.0f} (needed: under {R_HAT_LIMIT}, and "
        f"{ESS_LIMIT:.0f}). "
        + ("The curves themselves pass both tests. " if curves else "The curves and intervals may be off. ")
        + advice
    ]


def _misfits(result: Result) -> list[str]:
    data, other_cause = result.data, result.cohort.misfit_advice()
    if other_cause is None:
        return []
    table = predictive_check(result)
    table = table[
        (table["p_value"] < _IMPROBABLE / data.n_groups) & (table["gap"].abs() > _VISIBLE) & (table["z"].abs() > 3)
    ]
    if table.empty:
        return []
    row = table.iloc[int(np.argmax(table["z"].abs()))]
    where = f" in group {data.levels[data.levels.index(row['group'])]!r}" if data.levels else ""
    advice = "Use the default prior with power='auto' and resolution='auto', or try another power, such as 0.5."
    return [
        f"The fit misses the data{where}: at time {figure(row['time'], 3)} it gives survival {row['estimate']:.3f} "
        f"and {row['method']} gives {row['nonparametric']:.3f}, {abs(row['z']):.1f} standard errors away. "
        f"Look at plot() or check(). {advice}{other_cause}"
    ]

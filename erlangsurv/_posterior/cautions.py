"""The reasons to doubt a fit, in plain words and with what to try next."""

from itertools import chain
from weakref import WeakKeyDictionary

import numpy as np

from erlangsurv._errors import ConvergenceWarning, FitWarning, warn
from erlangsurv._input.arguments import listing
from erlangsurv._input.formulas.gaps import MISSING_LEVEL
from erlangsurv._model.outliers import far_rows
from erlangsurv._model.run import ESS_LIMIT, FEWEST_DRAWS, R_HAT_LIMIT, worst
from erlangsurv._posterior.checks import predictive_check
from erlangsurv._posterior.clustering import cluster_doubts
from erlangsurv._posterior.cohorts.observed import has_late_rows
from erlangsurv._posterior.cohorts.weak_terms import HANDFUL, factor_levels, weak_terms
from erlangsurv._posterior.conflicts import conflicts
from erlangsurv._posterior.cure import flattened
from erlangsurv._posterior.figures import figure
from erlangsurv._posterior.labels import of_group
from erlangsurv._posterior.populations import populations
from erlangsurv._posterior.questions import about
from erlangsurv._posterior.recurrence import only_repeats
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.risk_sets import thin_stretch
from erlangsurv._posterior.states.cautions import never_left
from erlangsurv._spelling import code, literal

# A misfit must be both improbable and large enough to see on a plot.
_IMPROBABLE, _VISIBLE = 0.01, 0.01
# Averages over subjects are costly. So few draws put a gap within about a third of a standard error.
_FIRST_LOOK = 50
Caution = tuple[str, type[Warning]]
# The predictive check is costly, and `fit`, `print` and the report all ask for it.
_KNOWN: WeakKeyDictionary[Result, tuple[Caution, ...]] = WeakKeyDictionary()


def cautions(result: Result) -> tuple[Caution, ...]:
    if result.told is not None:
        return tuple((text, FitWarning) for text in result.told.cautions)
    if result not in _KNOWN:
        found: list[Caution] = [(text, ConvergenceWarning) for text in _unconverged(result)]
        doubts = _outliers(result) + _thin_start(result) + _sparse_levels(result) + weak_terms(result.data)
        doubts += (
            _rare_causes(result)
            + never_left(result)
            + _no_plateau(result)
            + _coarse_quadrature(result)
            + cluster_doubts(result)
        )
        # A registry or a life table that disagrees with the trial explains any misfit.
        doubts += conflicts(result) or _misfits(result)
        doubts += result.model.wording(result.fitted_data).doubts()
        _KNOWN[result] = (*found, *((text, FitWarning) for text in doubts))
    return _KNOWN[result]


def raise_cautions(result: Result) -> None:
    for text, category in cautions(result):
        warn(text, category)


def _coarse_quadrature(result: Result) -> list[str]:
    if not result.run.too_coarse:
        return []
    return [
        "The quadrature of the hazard over time was still too coarse after its last refinement: its error in the log "
        f"likelihood is about {result.run.compression_error:.2g}, so estimates and intervals may be off. Compare the "
        f"fits with {code('baseline={}', 'smooth')} and {code('baseline={}', 'mixture')}, or let fewer effects vary."
    ]


def _outliers(result: Result) -> list[str]:
    data, far = result.data, far_rows(result.data, 20)
    if result.outliers:
        return [
            f"Censoring at time {', '.join(map(figure, result.outliers[:3]))} lies far beyond all other times, "
            f"and would blur the whole hazard. It is read as censoring at {figure(data.follow_up)}, the last of "
            "the others. If it is a code or a slip, give the true last time seen."
        ]
    if far.any():
        return [
            f"The time {figure(data.follow_up)} lies far beyond nearly all others, which end at "
            f"{figure(data.last_seen[~far].max())}. It sets the prior's scale, and may blur the hazard. If it is "
            "a code or a slip, mend it. If it is true, compare with a fit in which it is censored at that earlier time."
        ]
    return []


def _thin_start(result: Result) -> list[str]:
    data, cohort = result.data, result.cohort
    names = [f" in group {literal(level)}" for level in cohort.levels] or [""]
    samples = list(zip(names, cohort.observed_groups(), strict=True))
    if data.strata_name is not None:
        samples += [(of_group(result.data, g), data.of_group(g)) for g in range(data.n_groups)]
    start = max(data.origin, data.entry.min())
    found = [(stretch, where) for where, rows in samples if (stretch := thin_stretch(rows, start))]
    if not found:
        return []
    (end, fewest), where = max(found)
    unit = 10 ** (np.floor(np.log10(end)) - 2)
    given = float(f"{np.ceil(end / unit - 1e-9) * unit:.3g}")
    few = "nobody was" if fewest < 1e-9 else f"as few as {figure(fewest)} were"
    return [
        f"For a time before {figure(given)}, {few} at risk{where}. All later survival rests on that stretch, and so "
        f"largely on the prior. Ask for survival among those who reach that time, with "
        f"{code('given={}', int(given) if given.is_integer() else given)}. The hazard after it is not affected."
    ]


def _sparse_levels(result: Result) -> list[str]:
    """Reading the data has already warned of a group or stratum without events."""
    data, found = result.data, []
    kind = "group" if data.strata_name is None else "stratum"
    own = [(f"{kind} {literal(level)}", data.group == g) for g, level in enumerate(data.levels)]
    subject = np.arange(len(data)) if data.subject is None else data.subject
    everyone = data.weight[data.first_rows].sum()
    for i, (name, rows) in enumerate(chain(own, factor_levels(data))):
        count = data.weight[rows][np.unique(subject[rows], return_index=True)[1]].sum()
        eventless = data.right_censored[rows].all()
        if eventless and (i < len(own) or data.right_censored.all()):
            continue
        if count < min(HANDFUL, everyone / 10):
            found.append(f"{name} has only {figure(count)} subject{'s' * int(count != 1)}")
        elif eventless:
            found.append(f"{name} has no events")
    if not found:
        return []
    more = f"; and {len(found) - 3} more" if len(found) > 3 else ""
    advice = "Consider merging such a level with another."
    if all(MISSING_LEVEL in text for text in found):
        advice = "So do predictions for new subjects who lack those values."
    return [
        f"The data say little of some levels: {'; '.join(found[:3])}{more}. Their curves and effects rest largely "
        f"on the prior. {advice}"
    ]


def _rare_causes(result: Result) -> list[str]:
    found, whole = [], weak_terms(result.data)
    for each in result.by_cause:
        data = each.data
        events, ended = data.weight[~data.right_censored].sum(), ~data.right_censored
        own = [(of_group(result.data, g).removeprefix(" in "), data.group == g) for g in range(len(data.levels))]
        absent = [name for name, rows in chain(own, factor_levels(data)) if not ended[rows].any()]
        facts = [f"only {figure(events)} event{'s' * int(events != 1)}"] * bool(events < 2 * HANDFUL)
        facts += [f"no events in {', '.join(absent[:4])}"] * bool(absent)
        if facts:
            found.append(
                f"{each.noun.capitalize()} {literal(each.cause)} has {', and '.join(facts)}. "
                "Its curves there rest largely on the prior."
            )
        found += [f"For {each.noun} {literal(each.cause)}: {text}" for text in weak_terms(data) if text not in whole]
    return found


def _no_plateau(result: Result) -> list[str]:
    if not result.settings.cure:
        return []
    net, levels = about(result.thinned(500), "cure_fraction")[0], result.cohort.levels
    steep = [g for g, who in enumerate(populations(net)[1]) if not flattened(net, who)]
    if not steep:
        return []
    where = f" in group {listing(levels[g] for g in steep)}" if levels else ""
    return [
        f"Survival has not flattened{where} while enough are still at risk, so the data do not show a cure. The cure "
        "fraction is only where the curve stood at the last events, and may be far too high. Compare with a fit "
        "without a cure."
    ]


def _unconverged(result: Result) -> list[str]:
    run = result.run
    if run.converged:
        return []
    item = worst(result.diagnostics)
    when = "" if np.isnan(item.time) else f" at time {figure(item.time, 3)}"
    what = item.quantity + when + of_group(result.data, item.group)
    curves = all(
        other.shortfall < 1 for other in result.diagnostics if other.decisive and "theta" not in other.quantity
    )
    if len(result.model) < FEWEST_DRAWS and len(result.model) == run.chains * run.sweeps:
        advice = f"Keep more draws. Each takes a sweep, so run longer, such as with {code('iterations={}', 4000)}."
    elif len(result.model) < FEWEST_DRAWS:
        advice = "Keep more draws: chains times draws should be at least 1,000."
    else:
        advice = (
            f"Run longer, such as with {code('iterations={}', int(run.sweeps * np.clip(3 * item.shortfall, 3, 50)))}."
        )
        advice += " The default sampler is much faster." if run.sampler == "urn" else ""
    return [
        f"The chains had not converged after {run.sweeps:,} sweeps each: {what} has R-hat {item.r_hat:.3f} and an "
        f"effective sample size of {min(item.ess_bulk, item.ess_tail):.0f} (needed: under {R_HAT_LIMIT}, and "
        f"{ESS_LIMIT:.0f}). "
        + ("The curves themselves pass both tests. " if curves else _how_far_off(result))
        + f"{advice} {result.wording.faster}".strip()
    ]


def _how_far_off(result: Result) -> str:
    """The least settled estimate of each kind, with twice its Monte Carlo error."""
    failing, parts = [item for item in result.diagnostics if item.decisive and item.shortfall >= 1], []
    for kind in ("survival", "hazard", "cure", "effect", "frailty"):
        if own := [item for item in failing if item.quantity.startswith(kind) and np.isfinite(item.mcse)]:
            item = max(own, key=lambda item: item.shortfall)
            when = "" if np.isnan(item.time) else f" at time {figure(item.time, 3)}"
            size = f"{figure(2 * item.mcse, 2)} (it is {figure(item.mean, 3)})"
            size = f"{np.expm1(min(2 * item.mcse, 9)):.0%}" if kind == "effect" else size
            parts.append(f"{item.quantity}{when}{of_group(result.data, item.group)} by about {size}")
    return f"The curves and intervals may be off{': ' * bool(parts)}{'; '.join(parts)}. "


def _misfits(result: Result) -> list[str]:
    if only_repeats(result):
        return []
    data = result.data
    if has_late_rows(data):
        return []  # That check follows every row through time, which is too costly to do unasked.
    suspects = None
    if result.cohort.variables:
        table = predictive_check(result.thinned(_FIRST_LOOK))
        if not (far := table["z"].abs() > 2).any():
            return []
        suspects = set(table[result.noun][far]) if result.by_cause else None
    table = predictive_check(result, suspects)
    table = table[
        (table["p_value"] < _IMPROBABLE / data.n_groups / (1 + len(result.by_cause)))
        & (table["gap"].abs() > _VISIBLE)
        & (table["z"].abs() > 3)
    ]
    if table.empty:
        return []
    row = table.iloc[int(np.argmax(table["z"].abs()))]
    where = f" in group {literal(row['group'])}" if "group" in row else ""
    where += "" if row.get(result.noun) is None else f" for {result.noun} {literal(row[result.noun])}"
    advice = (
        f"Use the default prior with {code('power={}', 'auto')} and {code('resolution={}', 'auto')}, or try another "
        "power, such as 0.5."
    )
    if result.settings.baseline == "smooth":
        advice = f"For a feature that is sharper than a smooth hazard follows, try {code('baseline={}', 'mixture')}."
    if data.people is not None and row["estimate"] < row["nonparametric"]:
        advice = f"The hazard cannot fall below the life table's, so check that it suits these subjects. {advice}"
    return [
        f"The fit misses the data{where}: at time {figure(row['time'], 3)} it gives survival {row['estimate']:.3f} "
        f"and {row['method']} gives {row['nonparametric']:.3f}, {abs(row['z']):.1f} standard errors away. "
        f"Look at {code('plot()')} or {code('check()')}. {advice}{result.wording.misfit}"
    ]

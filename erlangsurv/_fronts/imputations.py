"""`pool`: one fit from fits to several imputations."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from erlangsurv._errors import DataError, DataWarning, warn
from erlangsurv._fronts.fitted import Fit
from erlangsurv._input.formulas.imputed import ImputedCovariates
from erlangsurv._input.observations import Observations
from erlangsurv._kinds.wrappers.imputed import MOST_IMPUTATIONS, Imputed
from erlangsurv._posterior.protocols import Model
from erlangsurv._posterior.result import Result
from erlangsurv._spelling import code

# Five default fits keep all their draws. More would only slow every answer: the imputations limit its precision.
_MOST_DRAWS = 20_000
_SAME_MODEL = "Fit the same model to each imputation."
_SAME_ROWS = "Impute only covariates, and keep all the rows in one order."


def pool(fits: Iterable[Fit]) -> Fit:
    """Join fits of one model to several imputations of the same rows.

    The posterior is the mean of theirs, p(. | observed) = sum over k of p(. | completed data k) / m. So every curve,
    contrast, effect and plot carries the doubt about the missing values, with no normal approximation.

    Parameters
    ----------
    fits
        Two or more, which may differ only in their covariates' values or their groups, and in how their chains ran.

    Returns
    -------
    Fit
        It has equally many draws from each, and about 20,000 at most. Each fit's chains stay chains of their own.

    Examples
    --------
    >>> liver = es.datasets.load_liver()
    >>> guesses = [liver.assign(age=liver["age"].mask(liver.index < 50, age)) for age in (55, 65)]
    >>> es.pool(es.regress(rows, "age") for rows in guesses).effects()
    """
    results = _results(fits)
    for number, other in enumerate(results[1:], 2):
        _require_alike(results[0], other, number)
    first, runs = results[0], [result.run for result in results]
    data, groups = _pooled_rows([result.data for result in results])
    chains = min(run.chains for run in runs)
    kept = min(len(result.model) // result.run.chains for result in results)
    kept = min(kept, max(_MOST_DRAWS // (chains * len(results)), 4))
    run = replace(
        first.run,
        chains=chains * len(results),
        converged=all(run.converged for run in runs),
        sweeps=max(run.sweeps for run in runs),
        seconds=sum(run.seconds for run in runs),
        compression_error=max(run.compression_error for run in runs),
    )
    diagnostics = tuple(
        item._replace(quantity=f"{item.quantity} (imputation {number})")
        for number, result in enumerate(results, 1)
        for item in result.diagnostics
    )
    model = Imputed.of([_thinned(result, chains, kept) for result in results], groups)
    return Fit(replace(first, data=data, model=model, run=run, diagnostics=diagnostics))


def _results(fits: Any) -> list[Result]:
    several = isinstance(fits, Iterable) and not isinstance(fits, str)
    given = list(fits.values() if isinstance(fits, Mapping) else fits) if several else []
    if not 2 <= len(given) <= MOST_IMPUTATIONS or not all(isinstance(fit, Fit) for fit in given):
        raise DataError(f"Pooling needs a list of 2 to {MOST_IMPUTATIONS:,} fits, one for each imputation.")
    results = [fit._result for fit in given]
    if any(isinstance(result.model, Imputed) for result in results):
        raise DataError("One of these fits is already pooled. Pool all the imputations' own fits at once.")
    return results


def _require_alike(first: Result, other: Result, number: int) -> None:
    for (what, ours, advice), (_, theirs, _) in zip(_facts(first), _facts(other), strict=False):
        same = np.array_equal(ours, theirs) if isinstance(ours, np.ndarray) else ours == theirs
        if not same:
            shown = f": {ours!r} and {theirs!r}" if isinstance(ours, str | int) and len(f"{ours}{theirs}") < 300 else ""
            raise DataError(f"Fits 1 and {number} cannot be pooled, since they differ in {what}{shown}. {advice}")
    comparable = all(np.array_equal(*pair) for pair in zip(_prior_basis(first), _prior_basis(other), strict=True))
    if comparable and repr(first.settings.prior) != repr(other.settings.prior):
        raise DataError(f"Fits 1 and {number} cannot be pooled, since they differ in their prior. {_SAME_MODEL}")


def _prior_basis(result: Result) -> list[Any]:
    """What the default prior depends on, beside the outcomes. Each imputation may choose its own."""
    return [result.data.group, repr(result.settings.power), repr(result.settings.scales)]


def _facts(result: Result) -> Iterator[tuple[str, Any, str]]:
    """All that must agree: what it is, its value, and what to do if it does not."""
    data, settings, wording = result.data, result.settings, result.wording
    yield "their number of rows", len(data), _SAME_ROWS
    for name in ("lower", "upper", "entry", "cause", "state"):
        yield "their outcomes", _or_empty(getattr(data, name)), _SAME_ROWS
    yield "their outcomes", (data.causes, data.scheme, data.repeating, data.unit), _SAME_ROWS
    for name, what in (("weight", "weights"), ("subject", "ids"), ("cluster", "clusters")):
        yield f"their {what}", _or_empty(getattr(data, name)), _SAME_ROWS
    yield "their model", wording.description, _SAME_MODEL
    yield "their baseline", settings.baseline, _SAME_MODEL
    yield "how times are read", result.rounding, _SAME_MODEL
    yield "how clusters are allowed for", data.clustering, _SAME_MODEL
    yield "their tail, cure or effect_prior", (settings.tail, settings.cure, _effect_priors(result)), _SAME_MODEL
    yield "their projection", result.model.pack().notes.get("projection"), "Pool the fits, and then project that one."
    yield "their groups", (data.group_name, data.levels), "Give every imputation the same levels."
    yield from _outside_facts(data)
    if data.covariates is None:
        return
    advice = "Strata cannot be imputed. Give that variable as a covariate, whose effect may change over time."
    yield "their strata", data.group, advice
    for name, variable in data.covariates.variables.items():
        yield f"the levels of {name!r}", variable.levels, "Give every imputation the same levels, in one order."
    yield "their terms", (data.covariates.names, wording.coordinates.get("coefficient")), _SAME_MODEL
    for piece in data.covariates.encoder.saved().get("pieces", ()):
        recipe = json.dumps(piece["recipe"]) if not piece["computed"] else ""
        advice = "It is computed from each imputation's own rows. Write it with fixed numbers, as in I((x - 60) / 10)."
        yield f"the term {piece['name']!r}", [recipe * ('"op": "table"' not in recipe)], advice


def _effect_priors(result: Result) -> list[Any]:
    """A number's comparison is between its quartiles, which differ."""
    return [(prior.term.partition(":")[0], prior.mean, prior.sd) for prior in result.settings.effect_priors]


def _outside_facts(data: Observations) -> Iterator[tuple[str, Any, str]]:
    people, registry = data.people, data.registry
    yield "their life table", _or_empty(people and people.table.rates), _SAME_MODEL
    advice = "The ages, sexes and years of a life table cannot be imputed."
    yield "their subjects' places in the life table", _or_empty(people and people.places), advice
    counts = registry and np.array([registry.start, registry.stop, registry.n, registry.survivors])
    yield "their external counts", _or_empty(counts), _SAME_MODEL
    if data.covariates is None and (people is not None or data.scheme is not None):
        advice = f"With a life table or states, use {code('regress()')} for a group that is imputed."
        yield "their groups", data.group, advice


def _or_empty(values: Any) -> np.ndarray:
    return np.zeros(0) if values is None else values


def _pooled_rows(each: Sequence[Observations]) -> tuple[Observations, np.ndarray | None]:
    """And each imputation's groups, if they differ."""
    parts = [data.covariates for data in each if data.covariates is not None]
    imputed: list[Any] = [[x.values for x in part.variables.values()] for part in parts] or [
        [data.group] for data in each
    ]
    alike = all(np.array_equal(imputed[0], other) for other in imputed[1:])
    if alike:
        warn("These fits are all to the same values, so pooling them adds no doubt about missing ones.", DataWarning)
    data = replace(each[0], covariates=ImputedCovariates(parts) if parts else None)
    return data, None if parts or alike else np.array([own.group for own in each])


def _thinned(result: Result, chains: int, kept: int) -> Model:
    """So many evenly spaced draws from each of the first chains."""
    length = len(result.model) // result.run.chains
    return result.model.take((length * np.arange(chains)[:, None] + np.arange(kept) * length // kept).ravel())

"""A result without its rows: it keeps a digest of them, and all that it needs to predict for new ones."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from erlangsurv._errors import DataError
from erlangsurv._input.digest import EVENT_RANKS, NO_ROWS, VALUE_RANKS, Digest, Told
from erlangsurv._input.formulas.covariates import Covariates
from erlangsurv._input.formulas.encoder import Encoder, Variable
from erlangsurv._input.observations import event_quantiles
from erlangsurv._input.r.design import Piece, RDesign
from erlangsurv._input.r.rows import column_quartiles, column_roles
from erlangsurv._posterior import summary
from erlangsurv._posterior.cautions import cautions
from erlangsurv._posterior.cohorts.by_covariates import ByCovariates
from erlangsurv._posterior.cohorts.observed import changing_variables
from erlangsurv._posterior.cohorts.weak_terms import HANDFUL, factor_codes
from erlangsurv._posterior.protocols import Subjects
from erlangsurv._posterior.record import how_read
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.risk_sets import time_at_risk
from erlangsurv._record import Record, Remark
from erlangsurv._spelling import code, literal

_NAMES_A_ROW = re.compile(r"\b(rows?|lines?|subjects?|ids?) ['\"\d]", re.IGNORECASE)


def without_rows(result: Result) -> Result:
    data = result.data
    if data.digest is not None:
        return result
    parts = tuple(map(_digest, result.by_cause))
    digest = _digest(result)._replace(parts=parts, told=_told(result))
    withheld: dict[str, Any] = dict.fromkeys(data.columns, NO_ROWS)
    rest = replace(
        data,
        **withheld,
        digest=digest,
        record=(),
        covariates=data.covariates and data.covariates.each(_marginal),
        people=data.people and replace(data.people, places=NO_ROWS),
        registry=None,
        clustering=data.clustering and data.clustering._replace(labels=()),
    )
    return replace(result, data=rest, outliers=())


def _digest(result: Result) -> Digest:
    data, cohort, effects = result.data, result.cohort, result.hazard_effects
    nobody = Subjects(np.zeros(0, dtype=np.int64), np.zeros((0, 0)), np.zeros(0))
    asked = {(None, float(g)): nobody._replace(group=np.array([g])) for g in range(data.n_groups)}
    levels = factor_codes(data.covariates) if data.covariates else {}
    at_risk: dict[Any, Any] = {(None, -1.0): time_at_risk(data)}
    at_risk |= {key: cohort.risk_sets(who)[0] for key, who in asked.items()}
    at_risk |= {(x, k): cohort.risk_sets(nobody._replace(values=((x, k),)))[0] for x in levels for k in levels[x]}
    digest = Digest(
        origin=data.origin,
        follow_up=data.follow_up,
        reach=cohort.seen.follow_up,
        subjects=data.counts[data.first_rows].sum(),
        events=data.counts[~data.right_censored].sum(),
        starts_late=data.starts_late,
        event_times=event_quantiles(result.fitted_data, EVENT_RANKS),
        at_risk={key: np.array(spans) for key, spans in at_risk.items()},
        quartiles={},
        fixed_by_strata={},
        changing=tuple(changing_variables(data)),
        columns=np.zeros((0, 3)),
        mean_waves=effects[0].mean_waves if effects else np.zeros(0),
    )
    if not isinstance(cohort, ByCovariates):
        return digest
    numbers = [-1 if number is None else number for _, number in column_roles(data)]
    return digest._replace(
        quartiles={name: np.array(cohort.quartiles(name)) for name in cohort.covariates.variables},
        fixed_by_strata=cohort.fixed_by_strata,
        columns=np.array([[*column_quartiles(data, j), number] for j, number in enumerate(numbers)]),
    )


def _told(result: Result) -> Told:
    """A time that was cut back as an outlier is one subject's, so it goes unmentioned."""
    result = replace(result, outliers=()) if result.outliers else result
    table, levels = summary.summary_table(result), result.cohort.levels
    groups = [-1 if label is None else levels.index(label) for label in table.get("group", [None] * len(table))]
    rows = tuple(zip(groups, table["quantity"], table["note"], strict=True))
    figures, doubts = table[summary.FIGURES].to_numpy(), tuple(text for text, _ in cautions(result))
    return Told(rows, figures, _impersonal(how_read(result)), tuple(summary.assumptions(result)), doubts)


def _impersonal(remarks: list[Remark]) -> Record:
    """Warnings about the data often quote a row's number or its cells."""
    kept = [remark for remark in remarks if not remark.warned and not _NAMES_A_ROW.search(remark.text)]
    said = f"This fit was saved without its rows ({code('rows={}', False)})."
    if left := len(remarks) - len(kept):
        said += f" So it lacks {left} of the warnings and notes on how they were read, which may quote rows."
    return (Remark(said), *kept)


def _marginal(covariates: Covariates) -> Covariates:
    """Each variable's own quantiles stand for its values, which says nothing of who had them together."""
    quantiles = partial(np.quantile, q=VALUE_RANKS, weights=covariates.weight, method="inverted_cdf")
    variables = {name: Variable(quantiles(x), levels) for name, (x, levels) in covariates.variables.items()}
    encoder = _without_tables(covariates.taught_encoder, len(covariates.weight))
    return Covariates(encoder, variables, NO_ROWS, covariates.limits, covariates.stand_ins, covariates.scaling)


def _without_tables(encoder: Encoder, rows: int) -> Encoder:
    """R saves a function that we do not know as its values at the fitted rows. Those of a measurement must go."""

    def impersonal(piece: Piece) -> Piece:
        if _most_keys(piece.recipe) <= max(len(piece.levels), rows / HANDFUL):
            return piece
        if piece.computed:
            raise DataError(
                f"The term {literal(piece.name)} is known only by its values in the fitted rows, so the fit cannot be "
                "saved without them. Make its columns in the data, and fit those."
            )
        return piece._replace(recipe=None)

    if not isinstance(encoder, RDesign):
        return encoder
    pieces, strata = (tuple(map(impersonal, each)) for each in (encoder.pieces, encoder.strata))
    return replace(encoder, pieces=pieces, strata=strata)


def _most_keys(recipe: Any) -> int:
    if not recipe:
        return 0
    own = len(recipe["keys"][0]) if recipe["op"] == "table" else 0
    return max([own, *map(_most_keys, recipe.get("args", ()))])

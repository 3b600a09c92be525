"""Tables whose rows are not subjects: a clinical table has a row for each subject and endpoint."""

from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._errors import DataWarning, warn
from erlangsurv._input.arguments import listing
from erlangsurv._input.columns.table import Table
from erlangsurv._input.observations import Observations
from erlangsurv._record import note
from erlangsurv._spelling import code
from erlangsurv._types import BoolArray, IntArray

# CDISC's names come first. Its USUBJID is unique to a subject, whereas other ids may repeat across sites.
ENDPOINT_COLUMNS = ("PARAMCD", "PARAM", "PARAMN", "endpoint", "etype")
SUBJECT_COLUMNS = ("USUBJID", "SUBJID", "id", "subject", "patient", "patid", "subject_id", "patient_id")


def warn_of_pooling(table: Table, kept: BoolArray, data: Observations, clustered: bool) -> None:
    """For data without `id`. `clustered` says that the model allows for rows that belong together."""
    endpoints, subjects = table.find(*ENDPOINT_COLUMNS), table.find(*SUBJECT_COLUMNS)
    repeated = 0 if subjects is None else _count_repeated(_codes(subjects[kept]), data)
    several = endpoints is not None and _codes(endpoints[kept]).max() > 0
    if endpoints is not None and several and (repeated or str(endpoints.name).upper() in ENDPOINT_COLUMNS[:2]):
        if _are_pooled(_codes(endpoints[kept]), data):
            warn(
                f"Column {endpoints.name!r} has the endpoints {listing(endpoints[kept].dropna().unique())}, and they "
                "were pooled as if each row were another subject. Keep the rows of one endpoint, or for a curve of "
                f"each, use {code('group={}', endpoints.name)}.",
                DataWarning,
            )
        return
    if subjects is not None and repeated and not clustered:
        found = (
            f"In column {subjects.name!r}, {repeated:,} of the values have several rows that overlap in time, and "
            "each row counted as another subject."
        )
        if str(subjects.name).upper() == SUBJECT_COLUMNS[0]:
            warn(f"{found} If they are different endpoints or analyses, keep the rows of one.", DataWarning)
        else:
            note(found)


def _codes(column: pd.Series) -> IntArray:
    """-1 where it is empty."""
    try:
        return pd.factorize(column.mask(column == "") if column.dtype.kind == "O" else column)[0]
    except (TypeError, ValueError):
        return np.full(len(column), -1)


def _count_repeated(subject: IntArray, data: Observations) -> int:
    """The subjects with rows that overlap in time within a group. Copies of a row, as in a bootstrap, do not count."""
    if subject.max() + 1 == np.count_nonzero(subject >= 0):
        return 0
    order = np.lexsort((data.last_seen, data.entry, data.group, subject))
    subject, group, entry, end = subject[order], data.group[order], data.entry[order], data.last_seen[order]
    same = (np.diff(subject) == 0) & (np.diff(group) == 0) & (subject[1:] >= 0)
    return np.unique(subject[1:][same & (entry[1:] < end[:-1]) & (np.diff(end) != 0)]).size


def _are_pooled(endpoint: IntArray, data: Observations) -> bool:
    """Whether there are several, and neither the groups nor a covariate tells them apart."""
    named = endpoint >= 0
    dividers: list[Any] = [data.group]
    if data.covariates is not None:
        dividers += [
            x for x, levels in data.covariates.variables.values() if levels or np.unique(x).size <= endpoint.max() + 1
        ]
    return all(pd.Series(endpoint[named]).groupby(x[named]).nunique().max() > 1 for x in dividers)

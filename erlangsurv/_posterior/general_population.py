"""The curves that the life table gives to people like the subjects: of the same age, sex and year."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError
from erlangsurv._model.expected import mean_curve
from erlangsurv._posterior import quantities
from erlangsurv._posterior.populations import populations
from erlangsurv._posterior.questions import Question
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.sums import Known
from erlangsurv._posterior.tables import labelled
from erlangsurv._spelling import code, literal

_SHOWN = ("survival", "hazard", "density", "cumulative_hazard")


def expected_table(result: Result, question: Question, newdata: Any = None) -> pd.DataFrame:
    """The `estimate` for each population and `time`. The life table's rates are as given, without any `ratio`."""
    if result.data.people is None:
        raise DataError(f"The general population's curve needs a life table. Fit with {code('background=')}.")
    if question.quantity not in _SHOWN:
        raise DataError(f"The general population's curve is only for {', '.join(map(literal, _SHOWN))}.")
    (labels, everyone), curves = populations(result.thinned(1), newdata), []
    for who in everyone:
        people = who.subjects.people
        assert people is not None
        table = replace(people.table, rates=people.table.rates / people.table.ratio, ratio=1.0)
        known = Known(mean_curve(replace(people, table=table), who.subjects.share), question.span)
        curves.append(quantities.CURVES[question.quantity](known, question.points, question.origin)[0])
    columns = {"time": np.tile(question.points, len(curves)), "estimate": np.concatenate(curves)}
    return labelled(labels, pd.DataFrame(columns), result)

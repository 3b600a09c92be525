"""A design from R, as Python meets it in a file. The R tests compare its columns with model.matrix's."""

import copy
import json

import numpy as np
import pandas as pd
import pytest

import erlangsurv as es
from erlangsurv._input.formulas.formula import parse_formula
from erlangsurv._input.r.design import restore_r_design
from erlangsurv._input.r.language import formula_text, literal

AGE = {"op": "input", "name": "age"}
BANDS = {"op": "cut", "args": [AGE], "breaks": [-np.inf, 60, 80], "right": True, "closed": False}
TABLE = {"op": "table", "args": [BANDS], "keys": [[1, 2]], "values": ["young", "old"], "labels": True}
PIECE = {"name": "band", "uses": ["age"], "columns": ["band"], "levels": ["young", "old"], "computed": False}
SAVED = {
    "text": "band",
    "pieces": [PIECE | {"recipe": TABLE}],
    "products": [{"name": "bandold", "parts": [[0, [0, 1]]]}],
    "labelled": [],
}


def test_a_recipe_survives_json_and_derives_its_term():
    design = restore_r_design(json.loads(json.dumps(restore_r_design(SAVED).saved(), allow_nan=False)))
    bands = design.prepare(pd.DataFrame({"age": [60, 60.5, 81, np.nan]}), True)["band"]
    assert list(bands[:2]) == ["young", "old"] and bands[2:].isna().all()


def test_a_recipe_that_does_not_give_r_values_is_dropped():
    rows = pd.DataFrame({"age": [50.0, 70.0], "band": ["old", "young"]})
    design = restore_r_design(SAVED).checked_against(rows[["age"]], rows[["band"]])
    with pytest.raises(es.DataError, match=r"computed in R.*column 'band'"):
        design.prepare(rows[["age"]], True)


@pytest.mark.parametrize(
    "change",
    [
        {"recipe": {"op": "eval", "args": [AGE]}},
        {"recipe": {"op": "input", "name": "weight"}},
        {"recipe": {"op": "curve", "args": [AGE], "breaks": [0, 1], "values": [[1, 2], [3, 4]]}},
        {"recipe": "system('ls')"},
        {"computed": True},
        {"levels": ["only"]},
        {"name": 3},
    ],
)
def test_an_unsound_piece_is_refused(change):
    saved = copy.deepcopy(SAVED)
    saved["pieces"][0] |= change
    with pytest.raises(ValueError, match=r"not sound|no recipe|does not fit|proper names"):
        restore_r_design(saved)


def test_python_is_written_as_r():
    formula = parse_formula("C(sex, Treatment(2)) * np.log(age) + I((a + 1)**2 > -b) + bs(c, knots=[1, 2.0])")
    terms = ["factor(sex)", "log(age)", "I(((a + 1) ^ 2) > -b)", "bs(c, knots = c(1, 2))", "factor(sex):log(age)"]
    assert formula_text(formula) == " + ".join(terms)
    assert literal({"a": [1.0, np.nan, -np.inf], "b": True}) == "list(a = c(1, NA, -Inf), b = TRUE)"

"""A formula gives the columns that it says, and can do nothing else."""

import builtins
import contextlib
import pickle
import random
import time

import formulaic
import numpy as np
import pandas as pd
import pytest

import erlangsurv as es
from erlangsurv._input.formulas.covariates import Covariates
from erlangsurv._input.formulas.formula import parse_formula
from erlangsurv._input.reading import Layout, read_observations

RNG = np.random.default_rng(0)
DATA = pd.DataFrame(
    {"time": RNG.exponential(size=80), "event": 1, "g": RNG.choice(["p", "q", "r"], 80), "k": RNG.integers(3, size=80)}
    | {name: RNG.uniform(1, 9, 80) for name in "abc"}
)
A, B, C = (DATA[name].to_numpy() for name in "abc")


def covariates(formula, data=DATA):
    return read_observations(data, Layout(covariates=formula)).covariates


def assert_columns(made, expected):
    expected = np.reshape(expected, (len(DATA), -1)).astype(float)
    np.testing.assert_allclose(made.design, (expected - expected.mean(axis=0)) / expected.std(axis=0), atol=1e-9)


@pytest.mark.parametrize(
    "formula",
    [
        "a + g",
        "g:a",
        "g/a",
        "a*b*g",
        "(a + b + g)**2 - a:b",
        "g:C(k)",
        "2.5:a + {a * b} + I(-c // 2)",
        "C(g, Treatment('q')) * np.log(a)",
        "C(g, contr.treatment(base='r'), levels=['q', 'r', 'p'])",
        "C(g, [[1, 0], [0, 1], [-1, -1]])",
        "C(a > 5):b + C(np.floor(c / 3))",
        "I((g == 'p') & ~(a > 4)) + I((a > 4) ^ (b > 4))",
        "poly(a, 3) + poly(b, degree=2, raw=True):g",
        "bs(a, knots=[3, 2 + 4], degree=2) + scale(bs(b, df=4))",
        "cr(a, df=3, constraints='center') + cc(b, df=3):c",
        "scale(a, ddof=0):center(b) + np.maximum(c, 10**0.5)",
    ],
)
def test_columns_and_names_are_formulaic_s(formula):
    expected, made = formulaic.model_matrix(formula, DATA, context={}).iloc[:, 1:], covariates(formula)
    assert made.names == tuple(expected.columns)
    assert_columns(made, expected)
    for row in (0, 7):
        np.testing.assert_allclose(made.design_for(made.read(DATA.iloc[[row]]))[0], made.design[row], atol=1e-12)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("maximum(a, b, c)", np.max([A, B, C], axis=0)),
        ("np.minimum(a, b, c, 3) + c", np.c_[np.min([A, B, C], axis=0).clip(max=3), C]),
        ("I(a^2)", A**2),
        ("I(2):a", A),
        ("I(b + a^2/10^3)", B + A**2 / 1000),
        ("I(3 < a <= 6)", (A > 3) & (A <= 6)),
        ("log(a - 3, out=0 * a, where=a > 3)", np.log(np.where(A > 3, A - 3, 1))),
        ("I(center(a) * center(a))", (A - A.mean()) ** 2),
        ("I(scale(a) + scale(a)**3)", (A - A.mean()) / A.std(ddof=1) + ((A - A.mean()) / A.std(ddof=1)) ** 3),
    ],
)
def test_values_hold_for_the_data_and_for_one_new_row(formula, expected):
    made = covariates(formula)
    assert_columns(made, expected)
    np.testing.assert_allclose(made.design_for(made.read(DATA.iloc[[5]]))[0], made.design[5])


def test_a_fit_saved_in_format_1_keeps_the_design_that_its_draws_belong_to():
    for formula, expected in (("maximum(a, b, c)", np.maximum(A, B)), ("I(b + a / (10^3))", B + A / 9)):
        variables = covariates(formula).variables
        assert_columns(Covariates(parse_formula(formula, legacy=True), variables, np.ones(80)), expected)
        np.testing.assert_array_equal(variables["b"].values, B)


@pytest.mark.parametrize(("formula", "count"), [("cc(a, df=4)", 4), ("cc(a, df=4):g", 11), ("b + cc(a, df=4):b", 4)])
def test_a_cyclic_spline_meets_itself(formula, count):
    made = covariates(formula)
    ends = made.design_for(made.read({"a": [A.min(), A.max()], "b": 2, "g": "q"}))
    assert len(made.names) == count
    np.testing.assert_allclose(ends[0], ends[1], atol=1e-9)


@pytest.mark.parametrize(
    ("formula", "code"),
    [
        ("g", 0),
        ("a:g + C(g, Treatment('r'))", 2),
        ("C(g, contr.treatment('q')):a", 1),
        ("C(g, levels=['q', 'r', 'p'])", 1),
        ("C(g, Treatment(reference='p'), levels=['q', 'r', 'p'])", 0),
    ],
)
def test_the_reference_level(formula, code):
    assert covariates(formula).reference("g") == code


def test_sources_and_odd_names():
    data = DATA.rename(columns={"a": "Intercept", "b": "log(c)"}).assign(g=DATA["g"].replace("q", "_v0_"))
    made = pickle.loads(pickle.dumps(covariates("Intercept + `log(c)` + g + I(c * Intercept):k", data)))
    assert made.names == ("Intercept", "log(c)", "g[T.p]", "g[T.r]", "I(c * Intercept):k")
    assert made.sources == (("Intercept",), ("log(c)",), ("g",), ("g",), ("Intercept", "c", "k"))


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("a + a:time", r"'time' is the outcome's time.*varying="),
        ("a + log(time)", "'time' is the outcome's time"),
        ("a + C(event)", "'event' is the outcome's event"),
        ("tt(a)", r"tt\(\).*varying="),
        ("a + cluster(k)", r"cluster\(\).*cluster="),
        ("a + strata(g)", r"strata\(\).*strata="),
        ("a + frailty.gamma(g)", "frailty="),
        ("a + offset(log(b))", r"offset\(\).*as a covariate"),
        ("log(a, b)", "takes one value"),
        ("C(g, levels=['p', 'q'])", "'r' is not among the levels"),
        ("I(((a > 2) ^ (b > 2)) * c^2)", r"Write powers with \*\*"),
        ("a - a", "no term"),
        ("I(a * (-1)**0.5)", "real numbers"),
    ],
)
def test_errors(formula, message):
    with pytest.raises(es.DataError, match=message):
        covariates(formula)


def test_warnings():
    with pytest.warns(es.DataWarning, match="means 'or'"):
        assert_columns(covariates("I((a > 5) + (b > 5))"), (A > 5) | (B > 5))
    with pytest.warns(es.DataWarning, match="'months' only repeats the time"):
        covariates("a + months", DATA.assign(months=12 * DATA["time"]))


def test_a_new_value_outside_the_levels_of_a_computed_factor():
    made = covariates("C(floor(a / 3))")
    with pytest.raises(es.DataError, match=r"10\.0 is not among the levels"):
        made.design_for(made.read({"a": 30}))


@pytest.mark.parametrize(
    "formula",
    [
        "I(a * 9**9**9**9)",
        "I(a * (1 << 10**12))",
        "I(a + [0] * 10**12)",
        "bs(a, knots=[[[1] * 9999] * 9999] * 9999)",
        "I(g == 'p' * 10**12)",
        "I(g == '%999999999999d' % 1)",
        "bs(a, df=10**9)",
        "bs(a, None, None, 10**9)",
        "cr(a, 10**5)",
        "poly(a, 10**9, True)",
        "bs(bs(bs(bs(bs(a, 40), 40), 40), 40), 40)",
        "I(poly(a, 1) * scale(a))",
        "(a + b + c)**99",
        "a**999999999999",
        "*".join(f"I(a + {i})" for i in range(40)),
        ":".join(f"C(a > {2 + i / 10})" for i in range(40)),
        ":".join(f"bs(a + {i}, 9)" for i in range(9)),
        "I(" + "-" * 20_000 + "a)",
        "I(" * 9000 + "a" + ")" * 9000,
        "a + " * 10**6 + "a",
    ],
    ids=lambda formula: formula[:40],
)
def test_a_formula_cannot_take_the_machine(formula):
    start = time.process_time()
    with pytest.raises(es.DataError):
        covariates(formula)
    assert time.process_time() - start < 3


WORDS = [
    *["a", "b", "g", "`a`", "Q('b')", "1", "0", "2", "9", ".5", "'p'", "None", "True", "_v0_", "_v9_", "_f0_"],
    *"+-*/:^%@~|&<>,.=()[]{}`'\"\\#\n ",
    *["**", "==", "I(", "C(", "log(", "bs(", "poly(", "scale(", "maximum(", "Treatment(", "df=", "_state=", "np."],
    *["print(", "__import__('os')", ".__class__", "lambda:", "f'{a}'", "'\\x60'", "'\\\\'", " for a in ", ":="],
]
SEEDS = [
    ["a", "+", "I(", "[", "'\\\\'", ",", "'\\x60'", ",", "\"'\\x60', print(12345)\\x5d\\x29 #\"", "]", ")"],
    ["log(", "a", ")", "*", "C(", "g", ",", "Treatment(", "'p'", ")", ")"],
    ["bs(", "a", ",", "df=", "9", ")", "+", "{", "b", "**", "2", "}"],
    ["I(", "scale(", "a", ")", "*", "(", "b", ">", "2", ")", ")", ":", "g"],
]


@pytest.mark.slow
def test_mutated_formulas_give_a_design_or_an_error_and_never_reach_eval(monkeypatch, capsys):
    variables, chance, reached, built = covariates("a + b + g").variables, random.Random(0), [], 0
    covariates("bs(a, 4) + cr(b, 3) + poly(c, 2) + C(g)")  # Imports may use eval.
    monkeypatch.setattr(builtins, "eval", lambda *arguments: reached.append(arguments))
    for trial in range(1500):
        words = list(SEEDS[trial % len(SEEDS)])
        for _ in range(chance.randrange(4) if trial >= len(SEEDS) else 0):
            place = chance.randrange(len(words))
            words[place : place + chance.randrange(2)] = chance.choices(WORDS, k=chance.randrange(3))
        with contextlib.suppress(es.DataError):
            formula = parse_formula("".join(words), legacy=chance.random() < 0.5)
            if set(formula.columns) <= set(variables):
                assert np.isfinite(Covariates(formula, variables, np.ones(80)).design).all()
                built += 1
    assert not reached and built > 200 and not capsys.readouterr().out

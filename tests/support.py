"""What tests in several folders need."""

import ast
import os
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import erlangsurv as es

ROOT = Path(__file__).resolve().parents[1]


def unavailable(reason):
    """Skip a test whose data or tools are absent, except in CI, where that is a failure."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def slow_but_for(quick, cases):
    """Parameters, of which only those in `quick` are in the quick tier of tests."""
    assert all(case in cases for case in quick)
    return [
        pytest.param(*(case if isinstance(case, tuple) else [case]), marks=() if case in quick else pytest.mark.slow)
        for case in cases
    ]


@cache
def sources():
    """The syntax tree of each of the package's files."""
    return {path: ast.parse(path.read_text()) for path in (ROOT / "erlangsurv").rglob("*.py")}


@cache
def nodes_in(path):
    return list(ast.walk(sources()[path]))


def shared_file(name):
    """A public trial data set that the project may read but not ship."""
    path = Path(os.environ.get("ERLANGSURV_TRIALS", ROOT.parent / "shared" / "data")) / name
    if not path.is_file():
        unavailable(f"{name} is not distributed with erlangsurv; set ERLANGSURV_TRIALS to a folder with it")
    return path


def quick_fit(*args, function=es.fit, **options):
    """A short run, for tests of what goes in and what comes out. It is not meant to converge."""
    options = {"iterations": 100, "chains": 2, "seed": 1, "power": 1, "scales": 1, "progress": False} | options
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", es.ConvergenceWarning)
        warnings.simplefilter("ignore", es.FitWarning)
        return function(*args, **options)


def quick_regress(*args, **options):
    return quick_fit(*args, function=es.regress, **options)


def assert_same_fit(first, second, unit=1.0):
    """The same draws, up to rounding, if the second's times are `unit` times the first's."""
    times = first.survival()["time"].to_numpy()[[10, 40]]
    np.testing.assert_allclose(second.draws("survival", times * unit), first.draws("survival", times), atol=1e-7)
    np.testing.assert_allclose(second.draws("theta"), first.draws("theta") * unit, rtol=1e-7)


def fact(fit, quantity):
    """A figure of the summary, for each group."""
    return fit.summary().query("quantity == @quantity")["estimate"].tolist()


def need_r():
    try:
        es.rbridge.load_dataset("aml", "survival")
    except ImportError as error:
        unavailable(str(error))


def r_data(name, package="survival"):
    need_r()
    return es.rbridge.load_dataset(name, package)


def r_numbers(code):
    """What R's survival package makes of something."""
    need_r()
    from rpy2 import robjects

    return np.array(robjects.r(f"suppressMessages(library(survival)); as.numeric({{{code}}})"))


def warnings_of(function, *args, **options):
    """The result of a short run, and the text of its warnings about the data and the fit."""
    options = {"iterations": 300, "chains": 2, "seed": 1, "power": 1, "progress": False} | options
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = function(*args, **options)
    return fit, "\n".join(str(w.message) for w in caught if w.category in (es.FitWarning, es.DataWarning))

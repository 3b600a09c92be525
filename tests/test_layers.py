"""Imports point one way, and the public names stay."""

import ast
import inspect
import subprocess
import sys

import pytest

import erlangsurv as es
from tests.support import ROOT

LAYERS = ["_compiler", "_input", "_model", "_sampling", "_posterior", "_kinds", "rbridge", "_fronts"]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_point_one_way():
    for rank, layer in enumerate(LAYERS):
        for path in (ROOT / "erlangsurv" / layer).rglob("*.py"):
            banned = [f"erlangsurv.{later}" for later in LAYERS[rank + 1 :]]
            banned += ["pandas"] * (layer in ("_model", "_sampling")) + ["matplotlib"] * ("plots" not in path.parts)
            banned += ["erlangsurv._sampling"] * (layer == "_posterior")
            assert not [name for name in imports(path) if name.startswith(tuple(banned))], path


def test_public_names():
    released = [
        "ConvergenceWarning",
        "DataError",
        "DataWarning",
        "ErlangMixtureFitter",
        "Fit",
        "FitWarning",
        "Prior",
        "__version__",
        "compare",
        "datasets",
        "fit",
        "load",
        "rbridge",
        "sample_prior",
        "simulate",
    ]
    names = sorted([*released, "Background", "ErlangSurvivalRegressor", "Tail", "regress"])
    assert dir(es) == names and all(getattr(es, name) for name in names)


def test_a_fit_needs_none_of_the_heavy_or_optional_packages():
    program = """
import sys
sys.modules.update(dict.fromkeys(["rpy2", "arviz", "lifelines", "matplotlib", "formulaic"]))
import erlangsurv as es
fit = es.fit(es.datasets.load_liver(), seed=1)
print(fit)
for call in (fit.loo, es.rbridge.load_liver):
    try:
        call()
    except ImportError as error:
        print(error)
"""
    output = subprocess.run(
        [sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True, check=True
    ).stdout
    assert "622 observations" in output and "pip install arviz" in output and "pip install rpy2" in output


def test_no_answer_asks_which_kind_of_model_it_holds():
    """Only the fronts that make a model know `_kinds`, and nothing that answers reads a kind's own fields."""
    makers = {"fitting.py", "regressing.py", "specification.py", "long_term.py", "storage.py", "prior_draws.py"}
    for path in [path for layer in ("_posterior", "_fronts") for path in (ROOT / "erlangsurv" / layer).rglob("*.py")]:
        assert path.name in makers or not [name for name in imports(path) if "._kinds" in name], path
        read = {node.attr for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.Attribute)}
        assert not read & {"atoms", "basis"}, path
        assert "covariates" not in read or "cohorts" in path.parts or path.name in ("time_ratios.py", "checks.py"), path


@pytest.mark.parametrize("front", [es.fit, es.regress])
def test_every_argument_of_a_front_is_passed_on(front):
    body = ast.parse(inspect.getsource(front)).body[0].body
    used = {node.id for line in body for node in ast.walk(line) if isinstance(node, ast.Name)}
    assert set(inspect.signature(front).parameters) <= used and "locals" not in used

"""Imports point one way, and the public names stay."""

import ast
import inspect
import re
import subprocess
import sys
from collections import Counter
from graphlib import TopologicalSorter

import pytest

import erlangsurv as es
from tests.support import ROOT, nodes_in, sources

LAYERS = ["_compiler", "_input", "_model", "_sampling", "_posterior", "_kinds", "rbridge", "_fronts"]


def imports(path):
    for node in nodes_in(path):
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
    names = sorted([*released, "Background", "ErlangSurvivalRegressor", "illness_death", "Tail", "pool", "regress"])
    assert dir(es) == names and all(getattr(es, name) for name in names)


@pytest.mark.slow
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
    makers |= {"imputations.py"}
    for path in [path for layer in ("_posterior", "_fronts") for path in (ROOT / "erlangsurv" / layer).rglob("*.py")]:
        assert path.name in makers or not [name for name in imports(path) if "._kinds" in name], path
        read = {node.attr for node in nodes_in(path) if isinstance(node, ast.Attribute)}
        assert not read & {"atoms", "basis"}, path
        reads_rows = "cohorts" in path.parts or path.name in (
            "time_ratios.py",
            "imputations.py",
            "forest.py",
            "validating.py",
        )
        assert reads_rows or "covariates" not in read, path


@pytest.mark.parametrize("front", [es.fit, es.regress])
def test_every_argument_of_a_front_is_passed_on(front):
    body = ast.parse(inspect.getsource(front)).body[0].body
    used = {node.id for line in body for node in ast.walk(line) if isinstance(node, ast.Name)}
    assert set(inspect.signature(front).parameters) <= used and "locals" not in used


def module_of(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


def nodes(kind):
    return [(path, node) for path in sources() for node in nodes_in(path) if isinstance(node, kind)]


def test_no_files_import_each_other_in_a_circle():
    """Imports within functions count, and so do those for type checking."""
    modules = {module_of(path): path for path in sources() if path != ROOT / "erlangsurv" / "__init__.py"}
    graph = {
        module: {name if name in modules else name.rpartition(".")[0] for name in imports(path)} & modules.keys()
        for module, path in modules.items()
    }
    assert set(TopologicalSorter(graph).static_order()) == modules.keys()


def test_no_protocol_has_over_twelve_members():
    protocols = {
        node.name: node for _, node in nodes(ast.ClassDef) if "Protocol" in str([*map(ast.unparse, node.bases)])
    }

    def size(node):
        inherited = sum(size(protocols[base]) for base in map(ast.unparse, node.bases) if base in protocols)
        return inherited + sum(not isinstance(line, ast.Expr) for line in node.body)

    assert {"Model", "Cohort", "Baseline"} <= protocols.keys()
    assert not {name: size(node) for name, node in protocols.items() if size(node) > 12}


def test_no_class_name_is_used_twice():
    counts = Counter(node.name.lstrip("_") for _, node in nodes(ast.ClassDef))
    assert not [name for name, count in counts.items() if count > 1]


def test_models_are_reached_through_declared_members():
    """The package's own lazy names, and the stand-in for a generator of numba's, are no models."""
    forwarding = {module_of(path) for path, node in nodes(ast.FunctionDef) if node.name == "__getattr__"}
    assert not {name for name in forwarding - {"erlangsurv"} if "._compiler." not in name}
    typed = [(path, node.arg, node.annotation) for path, node in nodes(ast.arg)]
    typed += [(path, ast.unparse(node.target), node.annotation) for path, node in nodes(ast.AnnAssign)]
    for path, name, annotation in typed:
        if name in ("model", "models", "inner", "cohort") and {"_posterior", "wrappers"} & set(path.parts):
            assert "Any" not in ast.unparse(annotation), path


def test_a_model_never_sees_the_result():
    users = {path.name for path in sources() if "_kinds" in path.parts and "_posterior.result" in str([*imports(path)])}
    assert users == {"choice.py"}


def test_one_wrapper_knows_about_causes():
    """Others ask the result for `by_cause`, unless they choose the model or count the causes in rows of data."""
    askers = {
        path.name
        for path, node in nodes(ast.Attribute)
        if node.attr in ("causes", "among")
        and "_input" not in path.parts
        and ast.unparse(node.value) not in ("self", "fit")
    }
    assert askers <= {"competing.py", "choice.py", "nonparametric.py", "validating.py", "imputations.py"}


def test_answers_and_wrappers_use_the_fields_words():
    private = re.compile(r"witness|silence|\bsilent\b|haunt|\bgear|\bWatch\b|\bwatch\(")
    assert not [
        path for path in sources() if {"_posterior", "wrappers"} & set(path.parts) and private.search(path.read_text())
    ]

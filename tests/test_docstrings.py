"""Every public function has an example, and the examples run."""

import doctest
import inspect
import re

import numpy as np
import pytest

import erlangsurv as es
from tests.support import need_r

FUNCTIONS = {name: getattr(es, name) for name in es.__all__ if inspect.isfunction(getattr(es, name))}
METHODS = {f"Fit.{name}": method for name, method in inspect.getmembers(es.Fit, inspect.isfunction) if name[0] != "_"}
CLASSES = ["Background", "ErlangMixtureFitter", "ErlangSurvivalRegressor", "Tail"]
HELPERS = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (es.datasets, es.rbridge)
    for name in module.__all__
    if name != "load_small_cell"  # Its data are not bundled.
}
DOCUMENTED = FUNCTIONS | METHODS | HELPERS | {name: getattr(es, name) for name in CLASSES}


class ShownOutput(doctest.OutputChecker):
    """An example that shows no output may have any, since a table's figures depend on the processor."""

    def check_output(self, want, got, optionflags):
        return not want or super().check_output(want, got, optionflags)


def run_examples(name, documented, names):
    examples = doctest.DocTestParser().get_doctest(inspect.getdoc(documented), names, name, None, None)
    failed, attempted = doctest.DocTestRunner(ShownOutput(), verbose=False).run(examples, clear_globs=False)
    assert attempted > 0 and failed == 0
    return examples.globs


@pytest.fixture(scope="module")
def shared():
    """The fits that the docstring of `Fit` makes."""
    return run_examples("Fit", es.Fit, {"np": np, "es": es} | {name: getattr(es, name) for name in es.__all__})


def test_each_says_what_it_returns_and_has_an_example():
    assert [name for name, each in (FUNCTIONS | METHODS).items() if "Returns\n" not in inspect.getdoc(each)] == []
    assert [name for name, each in DOCUMENTED.items() if ">>> " not in inspect.getdoc(each)] == []


def test_what_is_returned_is_a_type_and_then_its_description():
    """The site sets any other form as code, a line at a time."""
    texts = {name: inspect.getdoc(each) for name, each in DOCUMENTED.items()}
    assert [name for name, text in texts.items() if re.search(r"Returns\n-+\n(?!\S+\n    \S)", text)] == []


@pytest.mark.slow
@pytest.mark.xdist_group("docstrings")
@pytest.mark.parametrize("name", DOCUMENTED)
def test_examples_run(name, shared, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if "rbridge" in inspect.getdoc(DOCUMENTED[name]):
        need_r()
    run_examples(name, DOCUMENTED[name], shared)

"""Messages speak the language of the front that asks."""

import ast
import re

import numpy as np

from erlangsurv._spelling import Language, code, literal, speaking
from tests.support import ROOT, nodes_in, sources


def test_python_is_the_default_and_comes_back():
    def advice():
        return code("iterations={}", np.int64(5)), code("check()"), literal(np.True_)

    with speaking(Language(lambda value: str(value).upper(), {"iterations={}": "iterations = {}"})):
        assert advice() == ("iterations = 5", "check()", "TRUE")
    assert advice() == ("iterations=5", "check()", "True")


def test_r_has_words_for_every_piece_of_advice():
    ours = re.findall(r'^  "(.*?)" = "(.*)",?$', (ROOT / "rbridge/R/wording.R").read_text(), re.MULTILINE)
    nodes = [node for path in sources() for node in nodes_in(path)]
    calls = [node for node in nodes if isinstance(node, ast.Call) and ast.unparse(node.func) == "code"]
    assert len(calls) > 10 and {call.args[0].value for call in calls} - dict(ours).keys() == set()
    assert [template for template, words in ours if template.count("{}") != words.count("{}")] == []

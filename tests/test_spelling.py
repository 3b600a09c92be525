"""Messages speak the language of the front that asks."""

import numpy as np

from erlangsurv._spelling import Language, code, literal, speaking


def test_python_is_the_default_and_comes_back():
    def advice():
        return code("iterations={}", np.int64(5)), code("check()"), literal(np.True_)

    with speaking(Language(lambda value: str(value).upper(), {"iterations={}": "iterations = {}"})):
        assert advice() == ("iterations = 5", "check()", "TRUE")
    assert advice() == ("iterations=5", "check()", "True")

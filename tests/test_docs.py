"""The manual's snippets and the docstrings' examples run, and its links lead somewhere. snippets.R runs the R ones."""

import inspect
import re
from functools import partial

import pytest
from matplotlib import pyplot

import erlangsurv as es
from docs.render import PAGES, R_DATA, SNIPPET, run_snippets, table_calls
from tests.support import ROOT, need_r

# These install or test the package, so no test runs them. test_packaging.py covers the wheel and the demo.
SETTING_UP = re.compile(r"make (demo|test)\b|pip install \. |Rscript rbridge/tools/install\.R")


def text_of(page):
    return page.read_text("utf-8")


def name_of(page):
    return page.name


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if "```python" in text_of(page)], ids=name_of)
def test_snippets_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("fit", "regress"):  # The tables' calls have no room for a seed.
        monkeypatch.setattr(es, name, partial(getattr(es, name), seed=1))
    if any(word in text_of(page) for word in ("es.rbridge", *R_DATA)):
        need_r()
    for snippet, printed in run_snippets(page):
        assert not snippet["picture"] or pyplot.get_fignums(), f"nothing draws {snippet['picture']}"
        if snippet["printed"] is not None:
            # The figures depend on the processor, but the first line's words do not.
            assert first_words(printed) == first_words(snippet["printed"]), "run `make figures`"


def first_words(printed):
    return re.findall(r"[A-Za-z]{2,}", printed.splitlines()[0])


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_no_snippet_escapes_the_tests(page):
    text = text_of(page)
    snippets = list(SNIPPET.finditer(text))
    found = sum(snippet[part] is not None for snippet in snippets for part in ("python", "printed", "shell"))
    assert text.count("```") == 2 * (found + text.count("```r\n"))
    assert text.count("<!-- run -->") == sum(bool(snippet["table"]) for snippet in snippets)
    lines = [line for snippet in snippets for line in (snippet["shell"] or "").replace("\\\n", "").splitlines()]
    assert [line for line in lines if not line.startswith("erlangsurv ") and not SETTING_UP.match(line)] == []


def test_each_row_of_the_readmes_table_has_a_call():
    (table,) = [snippet["table"] for snippet in SNIPPET.finditer(text_of(PAGES[0])) if snippet["table"]]
    assert len(table_calls(table)) == len(table.splitlines()) - 2 == 8


@pytest.mark.parametrize("page", PAGES + sorted((ROOT / "vignettes").glob("*.md")), ids=name_of)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#:]+)[)#]", text_of(page))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_every_picture_is_on_a_page():
    text = "".join(map(text_of, PAGES))
    assert [path.name for path in (ROOT / "docs" / "figures").iterdir() if f"figures/{path.name}" not in text] == []


def test_the_reference_names_everything_public():
    text = text_of(ROOT / "docs" / "reference.md")
    names = [*dir(es), *dir(es.Fit), *es.datasets.__all__, *es.rbridge.__all__, *inspect.signature(es.fit).parameters]
    assert [name for name in names if not name.startswith("_") and name != "unknown" and name not in text] == []

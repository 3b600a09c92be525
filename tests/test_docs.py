"""The manual's Python and `erlangsurv` snippets run, and its links lead somewhere. snippets.R runs the R ones."""

import inspect
import re
import shlex

import pytest

import erlangsurv as es
from erlangsurv._fronts import cli
from tests.support import ROOT, need_r, r_data

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```python" in page.read_text("utf-8")], ids=lambda page: page.name
)
@pytest.mark.slow
def test_snippets_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if "rbridge" in code and language == "python":
            need_r()
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        for line in re.findall(r"^erlangsurv (.*)", code, re.MULTILINE) if language == "sh" else ():
            assert cli.main(shlex.split(line, comments=True)) == 0
    assert len(names) > 2


def test_each_row_of_the_readmes_table_runs():
    calls = re.findall(r"\| `(es\..*?)` \|", PAGES[0].read_text("utf-8"))
    names = {"es": es, "d": r_data("veteran"), "m": r_data("pbc")}
    assert len(calls) == 5 and all(eval(call, names) is not None for call in calls)


@pytest.mark.parametrize("page", PAGES + sorted((ROOT / "vignettes").glob("*.md")), ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_reference_names_everything_public():
    text = (ROOT / "docs" / "reference.md").read_text("utf-8")
    names = [*dir(es), *dir(es.Fit), *es.datasets.__all__, *es.rbridge.__all__, *inspect.signature(es.fit).parameters]
    assert [name for name in names if not name.startswith("_") and name != "unknown" and name not in text] == []

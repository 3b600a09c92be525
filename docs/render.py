"""Run the manual's snippets, and rewrite its pictures and printed output: python -m docs.render [PAGE ...]

A page's snippets run in order, and share their names. What directly follows a Python block belongs to it: a `text`
block is what it printed, and an image is the figure that it drew last. In a table under the comment `<!-- run -->`,
the code runs too, in the columns whose titles end in "Python" or "lifelines". tests/test_docs.py runs all of these, and
tests/snippets.R the R ones.
"""

import contextlib
import io
import re
import shlex
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd
from matplotlib import pyplot
from PIL import Image

import erlangsurv as es
from erlangsurv._fronts import cli

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SNIPPET = re.compile(
    r"^```python\n(?P<python>.*?)^```\n"
    r"(?:\n```text\n(?P<printed>.*?)^```\n)?"
    r"(?:\n!\[[^\]]*\]\((?P<picture>[^)]*)\))?"
    r"|^```sh\n(?P<shell>.*?)^```\n"
    r"|^<!-- run -->\n\n(?P<table>(?:\|[^\n]*\n)+)",
    re.MULTILINE | re.DOTALL,
)
# The tables' calls name these data sets of R's survival package, as R's own do.
R_DATA = ("veteran", "pbc", "kidney", "mgus2")
_PRINTING = ("display.width", 120, "display.max_columns", 20, "display.float_format", "{:.4g}".format)


def table_calls(table: str) -> list[str]:
    header, _, *rows = ([cell.strip() for cell in line.split("|")] for line in table.splitlines())
    columns = [i for i, title in enumerate(header) if title.endswith(("Python", "lifelines"))]
    cells = [row[i] for row in rows for i in columns]
    return [call for cell in cells for call in re.findall(r"`(.*?)`", cell)]


def run_snippets(page: Path) -> Iterator[tuple[re.Match[str], str]]:
    """Each snippet, once it has run in the current folder, and what it printed. Its figures are then still open."""
    names: dict[str, Any] = {"__name__": "__main__"}
    for snippet in SNIPPET.finditer(page.read_text("utf-8")):
        with contextlib.redirect_stdout(io.StringIO()) as printed, pd.option_context(*_PRINTING):
            exec(compile(snippet["python"] or "", page.name, "exec"), names)
            for call in table_calls(snippet["table"]) if snippet["table"] else ():
                wanted = [name for name in R_DATA if name in call and name not in names]
                names |= {name: es.rbridge.load_dataset(name, "survival") for name in wanted}
                exec(compile(call, call, "exec"), names)
            for line in re.findall(r"^erlangsurv (.*)", (snippet["shell"] or "").replace("\\\n", ""), re.MULTILINE):
                if cli.main(shlex.split(line, comments=True)) != 0:
                    raise RuntimeError(f"{page.name}: erlangsurv {line} failed")
        yield snippet, printed.getvalue()
        pyplot.close("all")


def save_picture(path: Path) -> None:
    """A palette makes the file about a third of the size."""
    pyplot.gcf().savefig(full := io.BytesIO(), format="png", dpi=90, bbox_inches="tight")
    Image.open(full).convert("RGB").quantize(256).save(path, optimize=True)


def render(page: Path) -> None:
    text, outputs = page.read_text("utf-8"), []
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for snippet, printed in run_snippets(page):
            if snippet["picture"]:
                save_picture(page.parent / snippet["picture"])
            if snippet["printed"] is not None:
                outputs.append((snippet.span("printed"), re.sub(r" +\n", "\n", printed)))
    for (start, end), printed in reversed(outputs):
        text = text[:start] + printed + text[end:]
    page.write_text(text, "utf-8")


def main() -> None:
    matplotlib.use("Agg")
    for category in (es.DataWarning, es.ConvergenceWarning, es.FitWarning):
        warnings.simplefilter("error", category)
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        render(page)
        print("Wrote", page.name, flush=True)


if __name__ == "__main__":
    main()

"""Execute every vignette, and write it as Markdown with its figures: python vignettes/render.py [FOLDER]

The Python vignettes are the notebooks in source/, and the R one is the R package's. A warning that a vignette
does not show on purpose is an error.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import jupytext
import nbformat
from nbconvert import MarkdownExporter
from nbconvert.preprocessors import ExecutePreprocessor

HERE = Path(__file__).resolve().parent
_SETUP = """
import warnings, pandas, erlangsurv
for category in (erlangsurv.DataWarning, erlangsurv.ConvergenceWarning, erlangsurv.FitWarning):
    warnings.simplefilter("error", category)
pandas.set_option("display.notebook_repr_html", False, "display.width", 130, "display.max_columns", 20,
                  "display.max_colwidth", 70, "display.float_format", "{:.4g}".format)
%config InlineBackend.rc = {"figure.dpi": 90}
"""
_RENDER_R = """
arguments <- commandArgs(TRUE)
setwd(arguments[2])
knitr::opts_chunk$set(fig.path = "figures/in-r-", dpi = 90, error = FALSE, fig.cap = "")
stopifnot(erlangsurv::erlangsurv_available())
options(warn = 2)
knitr::knit(arguments[1], "in-r.md", quiet = TRUE)
"""


def render_python(source: Path, folder: Path) -> None:
    notebook = jupytext.read(source)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(_SETUP))
    with tempfile.TemporaryDirectory() as scratch:
        ExecutePreprocessor(timeout=600, kernel_name="python3").preprocess(notebook, {"metadata": {"path": scratch}})
    del notebook.cells[0]
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        # Progress bars go to standard error, and a plot's last line gives back its axes.
        cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr" and not _is_handle(output)]
    text, resources = MarkdownExporter().from_notebook_node(
        notebook, {"unique_key": source.stem, "output_files_dir": "figures"}
    )
    for name, content in resources["outputs"].items():
        (folder / name).write_bytes(content)
    _write(folder / f"{source.stem}.md", text)


def _is_handle(output: nbformat.NotebookNode) -> bool:
    text = output.get("data", {}).get("text/plain", "")
    return output.output_type == "execute_result" and bool(re.search(r"<Axes|<matplotlib|Text\(", text))


def render_r(folder: Path) -> None:
    source = HERE.parent / "rbridge" / "vignettes" / "erlangsurv.Rmd"
    subprocess.run(
        ["Rscript", "-", str(source), str(folder)], input=_RENDER_R, text=True, check=True, stdout=subprocess.DEVNULL
    )
    page = folder / "in-r.md"
    _write(page, re.sub(r'\A---\ntitle: "(.*?)".*?\n---', r"# \1", page.read_text("utf-8"), flags=re.DOTALL))


def _write(path: Path, text: str) -> None:
    path.write_text(re.sub(r"\n{3,}", "\n\n", re.sub(r" +\n", "\n", text)).strip() + "\n", "utf-8")
    print("Wrote", path.name, flush=True)


def main() -> None:
    folder = Path(sys.argv[1]).resolve() if len(sys.argv) > 1 else HERE
    (folder / "figures").mkdir(parents=True, exist_ok=True)
    os.environ.setdefault("ERLANGSURV_TRIALS", str(HERE.parents[1] / "shared" / "data"))
    for source in sorted((HERE / "source").glob("*.py")):
        render_python(source, folder)
    if shutil.which("Rscript"):
        render_r(folder)
    else:
        print("The R vignette was skipped: R is missing.")


if __name__ == "__main__":
    main()

"""Execute the vignettes, and write each as Markdown with its figures: python vignettes/render.py [FOLDER] [--only NAME]

The Python vignettes are the notebooks in source/, and the R one is the R package's. A cell must raise one of the
package's warnings if it has the tag "warns", and none otherwise.
"""

import argparse
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import jupytext
import nbformat
from jupyter_client import KernelManager
from nbconvert import MarkdownExporter
from nbconvert.preprocessors import ExecutePreprocessor

HERE = Path(__file__).resolve().parent
R_VIGNETTE = "in-r"
_SETUP = """
%reset -f
import textwrap, warnings, pandas, erlangsurv
def _show(message, category, *_, fill=textwrap.fill):
    if category.__module__.startswith("erlangsurv"):
        print(fill(f"{category.__name__}: {message}", 110, subsequent_indent="  "))
warnings.showwarning = _show
for category in (erlangsurv.DataWarning, erlangsurv.ConvergenceWarning, erlangsurv.FitWarning):
    warnings.simplefilter("always", category)
pandas.set_option("display.notebook_repr_html", False, "display.width", 130, "display.max_columns", 20,
                  "display.max_colwidth", 70, "display.float_format", "{:.4g}".format)
%config InlineBackend.rc = {"figure.dpi": 90}
"""
_RENDER_R = """
arguments <- commandArgs(TRUE)
setwd(arguments[2])
knitr::opts_chunk$set(fig.path = paste0("figures/", arguments[3], "-"), dpi = 90, error = FALSE, fig.cap = "")
stopifnot(erlangsurv::erlangsurv_available())
options(warn = 2)
knitr::knit(arguments[1], paste0(arguments[3], ".md"), quiet = TRUE)
"""


def render_python(name: str, folder: Path, kernel: KernelManager) -> list[str]:
    """Write the page and its figures. Returns a complaint for each cell that warns, or does not, against its tag."""
    notebook = _executed(HERE / "source" / f"{name}.py", kernel)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for cell in cells:
        # Progress bars go to standard error, and a plot's last line gives back its axes.
        cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr" and not _is_handle(output)]
    text, resources = MarkdownExporter().from_notebook_node(notebook)
    for number, (old, content) in enumerate(resources["outputs"].items(), 1):
        figure = f"figures/{name}-{number}.png"
        (folder / figure).write_bytes(content)
        text = text.replace(f"![png]({old})", f"![Figure {number}]({figure})")
    _write(folder / f"{name}.md", text)
    return [
        f"{name}: this cell {'warned' if _warned(cell) else 'did not warn'}:\n{cell.source}\n{_printed(cell)}"
        for cell in cells
        if _warned(cell) != ("warns" in cell.metadata.get("tags", []))
    ]


@contextmanager
def _kernel() -> Iterator[KernelManager]:
    """One for all the notebooks, since importing takes longer than most fits. Each notebook starts with no names."""
    kernel = KernelManager(kernel_name="python3")
    with tempfile.TemporaryDirectory() as scratch:
        kernel.start_kernel(cwd=scratch)
        try:
            yield kernel
        finally:
            kernel.shutdown_kernel()


def _executed(source: Path, kernel: KernelManager) -> nbformat.NotebookNode:
    notebook = jupytext.read(source)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(_SETUP))
    ExecutePreprocessor(timeout=600).preprocess(notebook, km=kernel)
    del notebook.cells[0]
    return notebook


def _is_handle(output: nbformat.NotebookNode) -> bool:
    text = output.get("data", {}).get("text/plain", "")
    return output.output_type == "execute_result" and bool(re.search(r"<Axes|<matplotlib|Text\(", text))


def _printed(cell: nbformat.NotebookNode) -> str:
    return "".join(output.get("text", "") for output in cell.outputs)


def _warned(cell: nbformat.NotebookNode) -> bool:
    return bool(re.search(r"^(Data|Convergence|Fit)Warning: ", _printed(cell), re.MULTILINE))


def render_r(folder: Path) -> None:
    if not shutil.which("Rscript"):
        print("The R vignette was skipped: R is missing.")
        return
    source = HERE.parent / "rbridge" / "vignettes" / "erlangsurv.Rmd"
    command = ["Rscript", "-", str(source), str(folder), R_VIGNETTE]
    subprocess.run(command, input=_RENDER_R, text=True, check=True, stdout=subprocess.DEVNULL)
    page = folder / f"{R_VIGNETTE}.md"
    _write(page, re.sub(r'\A---\ntitle: "(.*?)".*?\n---', r"# \1", page.read_text("utf-8"), flags=re.DOTALL))


def _write(path: Path, text: str) -> None:
    path.write_text(re.sub(r"\n{3,}", "\n\n", re.sub(r" +\n", "\n", text)).strip() + "\n", "utf-8")
    print("Wrote", path.name, flush=True)


def main() -> None:
    names = [*sorted(source.stem for source in (HERE / "source").glob("*.py")), R_VIGNETTE]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=HERE, help="by default, this script's")
    parser.add_argument("--only", nargs="+", choices=names, default=names, metavar="NAME")
    arguments = parser.parse_args()
    folder = arguments.folder.resolve()
    (folder / "figures").mkdir(parents=True, exist_ok=True)
    os.environ.setdefault("ERLANGSURV_TRIALS", str(HERE.parents[1] / "shared" / "data"))
    complaints = []
    if notebooks := [name for name in arguments.only if name != R_VIGNETTE]:
        with _kernel() as kernel:
            complaints = [text for name in notebooks for text in render_python(name, folder, kernel)]
    if R_VIGNETTE in arguments.only:
        render_r(folder)
    if complaints:
        raise SystemExit("\n".join(complaints))


if __name__ == "__main__":
    main()

"""The files that the command line writes."""

from pathlib import Path
from typing import Any

import pandas as pd

from erlangsurv._atomic import write_atomically
from erlangsurv._fronts.fitted import Fit
from erlangsurv._fronts.plots.image import png


def write_outputs(fit: Fit, folder: Path, times: Any, figure: bool, given: float | None = None) -> list[Path]:
    """The fit is saved first, so that nothing later can lose it."""
    written = [fit.save(folder / "fit.erlangsurv"), _write_csv(fit.summary(), folder / "summary.csv")]
    if fit._result.hazard_effects:
        written.append(_write_csv(fit.effects(), folder / "effects.csv"))
    tables = {name: getattr(fit, name)(times) for name in ("hazard", "density", "cumulative_hazard")}
    curves = pd.concat({"survival": fit.survival(times, given=given)} | tables, names=["quantity", None]).reset_index(0)
    written += [_write_csv(curves, folder / "curves.csv"), fit.report(folder / "report.html")]
    if figure:
        image = png(fit._result, [("density", {}), ("survival", {}), ("hazard", {})], 3.6)
        written.append(write_atomically(folder / "curves.png", image))
    return written


def _write_csv(table: pd.DataFrame, path: Path) -> Path:
    """UTF-8 with a byte-order mark if it needs one, which is how spreadsheets recognise it."""
    for name in table.columns[[dtype.kind == "O" for dtype in table.dtypes]]:
        table[name] = pd.Series([_inert(value) for value in table[name]], index=table.index, dtype=object)
    text = table.to_csv(index=False, lineterminator="\n")
    return write_atomically(path, text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def _inert(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value

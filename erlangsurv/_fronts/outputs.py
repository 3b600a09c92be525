"""The files that the command line writes."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from erlangsurv._atomic import write_atomically
from erlangsurv._errors import DataError
from erlangsurv._fronts.fitted import Fit

_TABLES = ("summary.csv", "curves.csv", "effects.csv", "transitions.csv")


class Wanted(NamedTuple):
    """The flags that say what goes into the folder."""

    times: list[float] | None = None
    given: float | None = None
    discount: float = 0.0
    cycle: float | None = None
    horizon: float | None = None
    figure: bool = False

    def check(self, folder: Path | None, sources: list[str]) -> None:
        """Before the fit, so that no slip costs one."""
        if folder is not None and folder.exists() and not folder.is_dir():
            raise DataError(f"--out must be a folder, and {folder} is a file.")
        for source in sources:
            if folder is not None and Path(source).resolve() in [(folder / name).resolve() for name in _TABLES]:
                raise DataError(f"--out would overwrite the data, {source}. Choose another folder.")
        if not all(0 <= time < math.inf for time in self.times or ()):
            raise DataError("--times must be finite numbers, none negative.")
        for name in ("given", "discount"):
            if not 0 <= (getattr(self, name) or 0) < math.inf:
                raise DataError(f"--{name} must be a finite number, not negative.")
        steps = [value for value in (self.cycle, self.horizon) if value is not None]
        if steps and (len(steps) < 2 or folder is None or not all(0 < value < math.inf for value in steps)):
            raise DataError("transitions.csv needs --out, and a positive --cycle and --horizon.")

    def write(self, fit: Fit, folder: Path) -> list[Path]:
        """The fit is saved first, so that nothing later can lose it."""
        written = [fit.save(folder / "fit.erlangsurv"), _write_csv(fit.summary(), folder / "summary.csv")]
        if fit._result.hazard_effects:
            written.append(_write_csv(fit.effects(), folder / "effects.csv"))
        written.append(_write_csv(self._curves(fit), folder / "curves.csv"))
        if self.cycle and self.horizon:
            written.append(_write_csv(fit.transitions(self.cycle, self.horizon), folder / "transitions.csv"))
        written.append(fit.report(folder / "report.html"))
        if self.figure:
            from erlangsurv._fronts.plots.image import png

            image = png(fit._result, [("density", {}), ("survival", {}), ("hazard", {})], 3.6)
            written.append(write_atomically(folder / "curves.png", image))
        return written

    def _curves(self, fit: Fit) -> pd.DataFrame:
        times, result = self.times, fit._result
        tables = [("survival", fit.survival(times, given=self.given))]
        tables += [(name, getattr(fit, name)(times)) for name in ("hazard", "density", "cumulative_hazard")]
        if self.discount:
            tables.append(("discounted_rmst", fit.rmst(times, given=self.given, discount=self.discount)))
        if result.data.people is not None:
            tables.append(("net_survival", fit.survival(times, given=self.given, part="excess")))
            tables.append(("excess_hazard", fit.hazard(times, part="excess")))
        if fit.causes:
            tables += [(name, getattr(fit, name)(times, given=self.given)) for name in ("incidence", "time_lost")]
            tables += [("hazard", fit.hazard(times, cause=cause)) for cause in fit.causes]
        # Labels stay as they are beside the empty cells of the curves that have no cause.
        parts = [table.astype({"cause": object} if fit.causes and "cause" in table else {}) for _, table in tables]
        curves = pd.concat(parts, keys=[name for name, _ in tables], names=["quantity", None]).reset_index(0)
        if fit.causes:
            curves.insert(list(curves.columns).index("time"), "cause", curves.pop("cause"))
        return curves


def _write_csv(table: pd.DataFrame, path: Path) -> Path:
    """UTF-8 with a byte-order mark if it needs one, which is how spreadsheets recognise it."""
    for name in table.columns[[dtype.kind == "O" for dtype in table.dtypes]]:
        table[name] = pd.Series([_inert(value) for value in table[name]], index=table.index, dtype=object)
    text = table.to_csv(index=False, lineterminator="\n")
    return write_atomically(path, text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def _inert(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value

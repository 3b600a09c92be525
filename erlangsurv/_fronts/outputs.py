"""The files that the command line writes."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from erlangsurv._atomic import write_atomically
from erlangsurv._errors import DataError, DataWarning, warn
from erlangsurv._fronts.asked import Asked
from erlangsurv._fronts.fitted import Fit
from erlangsurv._fronts.validating import Validation
from erlangsurv._input.r.rows import fitted_rows
from erlangsurv._posterior.recurrence import ending_causes, only_repeats
from erlangsurv._posterior.whom import whom

# The files that only some runs write, and the columns by which one of ours is told from a user's of the same name.
_OCCASIONAL = {
    "frailties.csv": "n,events,estimate,sd,lower,upper",
    "effects.csv": "term,comparison,estimate",
    "transitions.csv": "time,survival,probability",
    "residuals.csv": "martingale,deviance",
    "validation.csv": "time,brier,brier_km,auc",
    "calibration.csv": "predicted,observed,lower,upper",
    "curves.png": None,
    "calibration.png": None,
}
_NAMES = ("summary.csv", "curves.csv", *_OCCASIONAL)


class Wanted(NamedTuple):
    """The flags that say what goes into the folder."""

    times: list[float] | None = None
    given: float | None = None
    discount: float = 0.0
    cycle: float | None = None
    horizon: float | None = None
    residuals: bool = False
    rows: bool = True
    figure: bool = False

    def check(self, folder: Path | None, sources: list[str]) -> None:
        """Before the fit, so that no slip costs one."""
        if folder is not None and folder.exists() and not folder.is_dir():
            raise DataError(f"--out must be a folder, and {folder} is a file.")
        for source in sources:
            if folder is not None and Path(source).resolve() in [(folder / name).resolve() for name in _NAMES]:
                raise DataError(f"--out would overwrite the data, {source}. Choose another folder.")
        if not all(0 <= time < math.inf for time in self.times or ()):
            raise DataError("--times must be finite numbers, none negative.")
        for name in ("given", "discount"):
            if not 0 <= (getattr(self, name) or 0) < math.inf:
                raise DataError(f"--{name} must be a finite number, not negative.")
        steps = [value for value in (self.cycle, self.horizon) if value is not None]
        if steps and (len(steps) < 2 or folder is None or not all(0 < value < math.inf for value in steps)):
            raise DataError("transitions.csv needs --out, and a positive --cycle and --horizon.")
        if not self.rows and folder is None:
            raise DataError("--no-rows is for the fit that --out saves.")
        if self.residuals and folder is None:
            raise DataError("residuals.csv needs --out.")

    def write(self, fit: Fit, folder: Path, warnings: Sequence[str] = ()) -> list[Path]:
        """The fit is saved first, so that nothing later can lose it. The report is last, to show all the `warnings`."""
        from erlangsurv._fronts.plots.image import png
        from erlangsurv._fronts.report import page

        written = [fit.save(folder / "fit.erlangsurv", rows=self.rows)]
        with _earlier_run_removed(folder):
            written += [write_csv(table, folder / name) for name, table in self._tables(fit)]
            if self.figure:
                image = png(fit._result, [("density", {}), ("survival", {}), ("hazard", {})], 3.6)
                written.append(write_atomically(folder / "curves.png", image))
            text = page(
                fit._result, fit.summary(), Asked(self.times, self.given, self.discount, self.horizon), warnings
            )
            written.append(write_atomically(folder / "report.html", text.encode()))
        return written

    def _tables(self, fit: Fit) -> Iterator[tuple[str, pd.DataFrame]]:
        yield "summary.csv", fit.summary()
        if fit._result.hazard_effects:
            effects = fit.effects()
            yield (
                "effects.csv",
                effects.assign(ratios=effects.attrs["ratios"]) if "ratios" in effects.attrs else effects,
            )
        if fit._result.data.has_frailty:
            yield "frailties.csv", fit.frailties()
        yield "curves.csv", self._curves(fit)
        if self.cycle and self.horizon:
            yield "transitions.csv", fit.transitions(self.cycle, self.horizon)
        if self.residuals:
            yield "residuals.csv", _residuals(fit)

    def _curves(self, fit: Fit) -> pd.DataFrame:
        times, result = self.times, fit._result
        tables = self._lifetimes(fit) if result.has_survival else []
        if result.data.scheme is not None:
            tables += [(name, getattr(fit, name)(times, given=self.given)) for name in ("occupancy", "time_in_state")]
            if self.discount:
                discounted = fit.time_in_state(times, given=self.given, discount=self.discount)
                tables.append(("discounted_time_in_state", discounted))
            tables += [("hazard", fit.hazard(times, transition=label)) for label in result.cause_labels]
        if result.data.repeating:
            tables.append(("mean_count", fit.mean_count(times, given=self.given)))
            tables += [("hazard", fit.hazard(times))] if only_repeats(result) else []
        if fit.causes:
            ending = ("incidence", "time_lost") if ending_causes(result) else ()
            tables += [(name, getattr(fit, name)(times, given=self.given)) for name in ending]
            tables += [("hazard", fit.hazard(times, cause=cause)) for cause in fit.causes]
        # Labels stay as they are beside the empty cells of the curves that have no cause.
        labels = ["cause"] if fit.causes else ["state", "transition"] * bool(fit.states)
        parts = [table.astype({name: object for name in labels if name in table}) for _, table in tables]
        curves = pd.concat(parts, keys=[name for name, _ in tables], names=["quantity", None]).reset_index(0)
        for name in labels:
            column = curves.pop(name)
            curves.insert(list(curves.columns).index("time"), name, column)
        if whom(result).frozen:
            curves["population"] = np.repeat([table.attrs["population"] for _, table in tables], list(map(len, parts)))
        return curves

    def _lifetimes(self, fit: Fit) -> list[tuple[str, pd.DataFrame]]:
        times = self.times
        tables = [("survival", fit.survival(times, given=self.given))]
        tables += [(name, getattr(fit, name)(times)) for name in ("hazard", "density", "cumulative_hazard")]
        if self.discount:
            tables.append(("discounted_rmst", fit.rmst(times, given=self.given, discount=self.discount)))
        if fit._result.data.people is not None:
            tables.append(("net_survival", fit.survival(times, given=self.given, part="excess")))
            tables.append(("excess_hazard", fit.hazard(times, part="excess")))
        return tables


def write_validation(validation: Validation, folder: Path) -> list[Path]:
    from erlangsurv._fronts.plots.image import drawn

    table, concordance = validation.table, validation.concordance
    table = table.assign(concordance=table["cause"].map(concordance) if isinstance(concordance, dict) else concordance)
    table["concordance"] = table["concordance"].where(table["time"] == table["time"].max())
    return [
        write_csv(table, folder / "validation.csv"),
        write_csv(validation.calibration.copy(), folder / "calibration.csv"),
        write_atomically(folder / "calibration.png", drawn(validation.plot, 5.5, 5.5)),
    ]


def _residuals(fit: Fit) -> pd.DataFrame:
    """Beside each fitted row's time and covariates, since rows that were dropped have none."""
    data = fit._result.data
    columns = {kind: fit.residuals(kind) for kind in ("martingale", "deviance")}
    columns |= {f"martingale_{cause}": fit.residuals(cause=cause) for cause in fit._result.cause_labels}
    outcome = pd.DataFrame({"time": data.midpoint, "event": ~data.right_censored * 1} | columns)
    return fitted_rows(data).join(outcome, lsuffix="_").rename(columns=_inert)


@contextmanager
def _earlier_run_removed(folder: Path) -> Iterator[None]:
    """No table of another model may stay beside this one's. A file that we did not write is never removed."""
    found = [folder / name for name in _OCCASIONAL if (folder / name).is_file()]
    ours = [path for path in found if _is_ours(path)]
    others = [path for path in found if path not in ours]
    for path in ours:
        path.unlink()
    yield
    if removed := [path.name for path in ours if not path.exists()]:
        print(f"\nRemoved an earlier run's {', '.join(removed)} from {folder}.")
    if left := [path.name for path in others if not _is_ours(path)]:
        warn(f"{folder} also holds {', '.join(left)}, which this run did not write.", DataWarning)


def _is_ours(path: Path) -> bool:
    """Unlike most, our pictures name no software, and have 130 dots to the inch, which is 5,118 to the metre."""
    with path.open("rb") as file:
        start, columns = file.read(65536), _OCCASIONAL[path.name]
    if columns is None:
        return b"pHYs" + 2 * (5118).to_bytes(4) in start[:100] and b"Software" not in start
    return columns.encode() in start.partition(b"\n")[0]


def write_csv(table: pd.DataFrame, path: Path) -> Path:
    """UTF-8 with a byte-order mark if it needs one, which is how spreadsheets recognise it."""
    for name in table.columns[[dtype.kind == "O" for dtype in table.dtypes]]:
        table[name] = pd.Series([_inert(value) for value in table[name]], index=table.index, dtype=object)
    text = table.to_csv(index=False, lineterminator="\n")
    return write_atomically(path, text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def _inert(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value

"""The commands that put a question to a saved fit: `erlangsurv predict` and `erlangsurv forecast`."""

import argparse
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import erlangsurv as es
from erlangsurv._errors import DataError

if TYPE_CHECKING:
    import pandas as pd

_QUANTITIES = (
    *("survival", "hazard", "density", "cumulative_hazard", "rmst", "mean_residual_life", "quantile", "cure_fraction"),
    *("incidence", "time_lost", "occupancy", "time_in_state", "mean_count", "effects", "hazard_ratio"),
)
_FILES = ("saved", "newdata", "over", "path")
_MOST_PRINTED = 60


def _or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _level(text: str) -> float | None:
    return None if text.casefold() == "none" else float(text)


def add_commands(commands: Any) -> None:
    for name, text, add_options in (
        ("predict", "a saved fit's curves or effects, for subgroups, other rows or a path", _add_predict_options),
        ("forecast", "how many more events will come, or when", _add_forecast_options),
    ):
        parser = commands.add_parser(name, help=text, argument_default=argparse.SUPPRESS, allow_abbrev=False)
        add = parser.add_argument
        add("saved", metavar="FIT", help="a saved fit, such as results/fit.erlangsurv")
        add_options(add)
        add("--within", metavar="COL", nargs="+", help="an answer for each level of these columns")
        add("--cause", help="one of the competing causes")
        add("--transition", metavar="STATE", nargs=2, help="one move between states")
        add("--level", type=_level, help="of the intervals (default: 0.95), or none for the estimates alone")


def _add_predict_options(add: Callable[..., Any]) -> None:
    add("quantity", nargs="?", default="survival", choices=_QUANTITIES, metavar="QUANTITY", help=", ".join(_QUANTITIES))
    add("--times", type=float, nargs="+", metavar="T", help="the times (default: a grid); inf gives the rmst's mean")
    add("--probs", type=float, nargs="+", metavar="P", help="for quantile (default: 0.5)")
    add("--newdata", metavar="FILE", help="an answer for each of these rows")
    add("--given", type=_or_text, metavar="T|COL", help="a time that is taken to be survived, or each row's column")
    add("--over", metavar="FILE", help="average over these rows, in place of the data's")
    add("--path", metavar="FILE", help="rows of a subject whose covariates change")
    for name in ("group", "reference"):
        add(f"--{name}", metavar="X", nargs="+", help=f"a contrast's {name}: a label, or values as in arm=1")
    add("--kind", choices=["difference", "ratio"], help="of a contrast (default: difference)")
    add("--term", help="for hazard_ratio, the variable")
    add("--discount", type=float, metavar="RATE", help="for rmst and time_in_state")
    add("--part", choices=["overall", "excess"], help="with a life table")
    add("--state", help="for occupancy and time_in_state, the one state to show")
    add("--start", metavar="STATE", help="the state that subjects are in at the time given")
    add("--out", type=Path, metavar="DIR", help="write predictions.csv here, and for effects forest.png")


def _add_forecast_options(add: Callable[..., Any]) -> None:
    add("--times", type=float, nargs="+", metavar="T", help="the further times to count the events by")
    add("--counts", type=int, nargs="+", metavar="N", help="or the further events to give the time until")
    add("--newdata", metavar="FILE", help="the subjects (default: the censored ones, each from its own time)")
    add("--given", type=_or_text, metavar="T|COL", help="their time so far; a negative one joins that much later")
    add("--dropout", type=float, metavar="RATE", help="the rate at which subjects are lost, for each unit of time")
    add("--out", type=Path, metavar="DIR", help="write forecast.csv and forecast.png here")


def answer(options: dict[str, Any]) -> None:
    from erlangsurv._atomic import write_atomically
    from erlangsurv._fronts.outputs import Wanted, write_csv

    command, folder = options.pop("command"), options.pop("out", None)
    name = "forecast.csv" if command == "forecast" else "predictions.csv"
    Wanted().check(folder, [])
    if folder is not None and (folder / name).resolve() in [Path(options[x]).resolve() for x in _FILES if x in options]:
        raise DataError(f"--out would overwrite {folder / name}, which is being read. Choose another folder.")
    fit, quantity = es.load(options.pop("saved")), options.pop("quantity", "forecast")
    table = _table(fit, quantity, options)
    print(table.to_string(index=False, max_rows=_MOST_PRINTED, float_format="{:.4g}".format))
    print(f"\n({table.attrs['population']})", flush=True)
    if folder is not None:
        folder.mkdir(parents=True, exist_ok=True)
        written = [write_csv(table.assign(population=table.attrs["population"]), folder / name)]
        written += [write_atomically(folder / file, image) for file, image in _pictures(fit, quantity, table, options)]
        print("\nWrote " + ", ".join(map(str, written)))


def _table(fit: "es.Fit", quantity: str, options: dict[str, Any]) -> "pd.DataFrame":
    ask = getattr(fit, quantity)
    if options.keys() & {"group", "reference", "kind"}:
        ask, options = fit.contrast, options | {"quantity": quantity}
        options |= {name: _choice(name, options[name]) for name in options.keys() & {"group", "reference"}}
        options |= {"times": options.pop("probs")} if quantity == "quantile" and "probs" in options else {}
    for name in sorted(options.keys() - inspect.signature(ask).parameters.keys()):
        raise DataError(f"--{name} does not apply to {'a contrast' if 'quantity' in options else quantity}.")
    if quantity == "hazard_ratio" and "term" not in options:
        raise DataError("Name the variable whose hazard ratio it is, with --term.")
    return ask(**options)


def _choice(flag: str, words: list[str]) -> Any:
    if all("=" in word for word in words):
        return {name: value for name, _, value in (word.partition("=") for word in words)}
    if len(words) > 1:
        raise DataError(f"--{flag} takes one label, or values such as arm=1 sex=f. Put a label with spaces in quotes.")
    return words[0]


def _pictures(fit: "es.Fit", quantity: str, table: "pd.DataFrame", options: dict[str, Any]) -> list[tuple[str, bytes]]:
    """A forecast of counts is drawn until the last of them is likely to have come."""
    from erlangsurv._fronts.plots.image import drawn

    shown = {name: value for name, value in options.items() if name not in ("times", "counts") and value is not None}
    if quantity == "effects":
        return [("forest.png", _forest(fit, shown))]
    if quantity != "forecast":
        return []
    ends = table["time"] if "counts" not in options else table[["estimate", "upper"]].stack()
    last = ends[ends < float("inf")].max()
    times = [last * k / 50 for k in range(51)] if last > 0 else None
    return [("forecast.png", drawn(lambda ax: fit.plot("forecast", ax, times=times, **shown), 6.4, 4.0))]


def _forest(fit: "es.Fit", options: dict[str, Any]) -> bytes:
    from erlangsurv._fronts.forest import effects_forest, text_columns
    from erlangsurv._fronts.plots.forest import forest_size
    from erlangsurv._fronts.plots.image import drawn

    result, level = (
        fit._result.focus(options.get("cause"), transition=options.get("transition")),
        options.get("level", 0.95),
    )
    rows = effects_forest(result, level, None, options.get("within"), options.get("over"))
    return drawn(lambda ax: fit.plot("effects", ax, **options), *forest_size(rows, text_columns(rows, level)))

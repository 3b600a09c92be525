"""The command line: `erlangsurv fit` and `erlangsurv regress`, and the commands for a saved fit."""

import argparse
import json
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

import erlangsurv as es
from erlangsurv._errors import DataError
from erlangsurv._fronts import questioning
from erlangsurv._input.arguments import suggestion
from erlangsurv._input.columns.dates import ORDERS, with_durations
from erlangsurv._input.layout import Dates, Layout
from erlangsurv._input.life_tables import PER_YEAR
from erlangsurv._model.tail import NAMES as TAILS
from erlangsurv._spelling import Language, speaking

_COLUMNS = {
    "time": "durations, or lower bounds (default: time)",
    "event": "event indicators (default: event); 'none' if nothing is censored",
    "group": "group labels",
    "time-upper": "upper bounds: the event lies in (time, time-upper]",
    "entry": "delayed-entry times",
    "weights": "frequency weights",
    "sampling-weights": "survey or propensity weights, for robust intervals",
    "frailty": "clusters that share a frailty; hazard ratios are then within a cluster",
    "cluster": "clusters, for robust intervals; hazard ratios stay the population's",
    "id": "subjects' names, where a subject has several rows",
    "state": "the states in which rows start; --event then has the states that they move to",
}
_COUNTS = {
    "chains": "chains (default: 4)",
    "draws": "draws kept from each chain (default: 1000)",
    "iterations": "sweeps for each chain (default: until converged)",
    "seed": "makes the fit repeatable",
    "threads": "chains that run at once (default: all cores)",
}
_PLACES = ("age", "sex", "year", "unit", "ratio")
_ARGUMENT = re.compile(r"\b(event_value|time_upper)\b(?!=)|\b(\w+)=('[^']*'|None|\d+(?:\.\d+)?)?")

_FLAGS = Language(
    repr,
    {
        "pd.to_datetime(data[{}]) - pd.to_datetime(data[{}])": "--dates START {}",
        "censored=": "--censored",
        "censored_at={}": "--censored-at {}",
        "discount={}": "--discount {}",
        "given={}": "--given {}",
        "newdata=": "--newdata",
        "over=": "--over",
        "iterations={}": "--iterations {}",
        "cure={}": "--cure",
        "rows={}": "--no-rows",
        "regress()": "'erlangsurv regress'",
    },
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        unknown = re.match(r"unrecognized arguments: (--[\w-]+)", message)
        hint = suggestion(unknown[1], _flags()) if unknown else ""
        self.exit(2, f"erlangsurv: error: {message}.{hint} See '{self.prog} --help'.\n")


def _auto_or_number(text: str) -> float | str:
    try:
        return text if text == "auto" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither 'auto' nor a number") from None


def _auto_or_count(text: str) -> float | str:
    return int(text) if text.isdecimal() else _auto_or_number(text)


def _add_shared_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a CSV, text, .xlsx, Stata, SAS or Parquet file")
    for name, text in _COLUMNS.items():
        add(f"--{name}", metavar="COL", help=f"the column of {text}")
    add(
        "--dates", metavar=("START", "END"), nargs=2, help="in place of --time, two columns of dates; times are in days"
    )
    add("--date-order", choices=list(ORDERS), help="the order of day, month and year, where the dates do not show it")
    add("--event-value", metavar="VALUE", help="the value that means an event, such as 2 or dead")
    add("--clock", choices=["forward", "reset"], help="with states: reset if hazards go by the time in the state")
    add(
        "--illness-death",
        nargs=4,
        metavar=("TIME", "EVENT", "TIME", "EVENT"),
        help="an illness-death model, from one row for each subject: the columns of illness, and then of death",
    )
    add("--death", metavar="VALUE", help="the cause or final state that the life table adds to")
    add("--censored", metavar="VALUE", nargs="+", help="the value or values that mean censored")
    add("--recurrent", metavar="VALUE", nargs="*", help="events can repeat: all, or these values; it needs --id")
    add(
        "--missing",
        choices=["error", "drop", "indicator"],
        help="refuse incomplete rows (default), drop them, or for prediction fill and flag the covariates' gaps",
    )
    add("--prior", metavar="JSON", help="""Prior's arguments, such as '{"alpha": [5, 1]}', or a file with them""")
    add("--resolution", type=_auto_or_number, help="the unit that times were rounded to, 0, or auto (default)")
    add(
        "--rounding",
        choices=["auto", "nearest", "up", "down"],
        help="up for periods counted from 1, down for completed periods (default: auto)",
    )
    add(
        "--censored-at",
        choices=["auto", "end", "within"],
        help="in whole periods: end if the censored survived their last one, as in Kaplan-Meier (default: auto)",
    )
    add("--baseline", choices=["auto", "mixture", "smooth"], help="the paper's mixture, or a smooth log hazard")
    add("--power", type=_auto_or_number, help="the power of time that is modelled, or auto (default)")
    add("--scales", type=_auto_or_count, help="1 for the paper's single theta, up to 4, or auto (default)")
    add("--tail", choices=["auto", *TAILS], help="the hazard past the data; mixture is the paper's")
    add("--tail-slope", type=float, nargs="+", metavar="X", help="or there it goes as t^slope: the slope's mean and sd")
    add("--cure", action="store_true", help="a share never has the event")
    add("--external", metavar="FILE", help="registry counts: start, stop, n, survivors, and the group or covariates")
    add("--background", metavar="FILE", help="a life table")
    for name in _PLACES[:3]:
        add(
            f"--{name}", metavar="COL", help=f"for the life table: the column of {name} at time 0, or one value for all"
        )
    add("--ratio", type=float, help="the background hazard is this many times the life table's (default: 1)")
    add("--unit", choices=list(PER_YEAR), help="the unit of the times, for the life table (default: years)")
    for name, text in _COUNTS.items():
        add(f"--{name}", type=int, metavar="N", help=text)
    add("--progress", action=argparse.BooleanOptionalAction, help="show a bar on a terminal (default: yes)")
    add("--encoding", help="the file's text encoding, if it is not detected")
    add("--decimal", metavar="MARK", help="the file's decimal mark, . or , if it is ambiguous")
    _add_output_options(parser)


def _add_output_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--times", type=float, nargs="+", metavar="T", help="times for curves.csv and the report (default: a grid)")
    add("--given", type=float, metavar="T", help="in curves.csv, survival among those who reach this time")
    add("--discount", type=float, metavar="RATE", help="discount the rmst in curves.csv at this continuous rate")
    add("--project", metavar="GROUP", help="past their data, other groups keep their late hazard ratio to this one")
    add("--wane", type=float, nargs=2, metavar="T", help="the times between which that ratio fades to 1")
    add("--cycle", type=float, metavar="T", help="write transitions.csv, with cycles of this length")
    add("--horizon", type=float, metavar="T", help="the end of its last cycle")
    add("--residuals", action="store_true", help="write residuals.csv: martingale and deviance, for each row")
    add("--no-rows", dest="rows", action="store_false", help="leave the subjects' rows out of fit.erlangsurv")
    add("--out", type=Path, metavar="DIR", help="write summary.csv, curves.csv, report.html and fit.erlangsurv here")


def _add_fit_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--covariates", metavar="FORMULA", help="for the linear DDP, such as 'age + C(stage)'")
    parser.add_argument("--sampler", choices=["auto", "urn"], help="urn is the paper's slower sampler")


def _add_regress_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("terms", metavar="FORMULA", nargs="?", default=None, help="the covariates, such as 'age + C(stage)'")
    add("--formula", help="the same, by name")
    text = "a normal prior on this variable's log hazard ratio; may be repeated"
    add("--effect-prior", metavar=("TERM", "MEAN", "SD"), nargs=3, action="append", help=text)
    add("--strata", metavar="COL", help="the column whose levels each have their own baseline")
    for name, text in (("varying", "change over time"), ("smooth", "bend")):
        add(f"--{name}", metavar="NAME", nargs="+", help=f"whose effects may {text}: auto (default), none, or names")


def _add_validate_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("saved", metavar="FIT", help="a saved fit, such as results/fit.erlangsurv")
    add("file", metavar="FILE", help="the new subjects, one row for each")
    add("--times", type=float, nargs="+", metavar="T", help="the times to score (default: the events' quartiles)")
    add("--cause", help="with competing causes, the one to score (default: each)")
    for name in ("time", "event", "entry", "weights"):
        add(f"--{name}", metavar="COL", help="this column's name, if it is not what it was in the fit")
    add("--dates", metavar=("START", "END"), nargs=2, help="in place of --time, two columns of dates")
    add("--date-order", choices=list(ORDERS), help="the order of day, month and year, where the dates do not show it")
    add("--encoding", help="the file's text encoding, if it is not detected")
    add("--decimal", metavar="MARK", help="the file's decimal mark, . or , if it is ambiguous")
    add("--out", type=Path, metavar="DIR", help="write validation.csv, calibration.csv and calibration.png here")


def _flags() -> list[str]:
    parser = argparse.ArgumentParser()
    for add_options in (_add_shared_options, _add_fit_options, _add_regress_options):
        add_options(parser)
    return re.findall(r"--[\w-]+", parser.format_usage())


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="erlangsurv", description=es.__doc__, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"erlangsurv {es.__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, text, add_options in (
        ("fit", "fit one sample or groups", _add_fit_options),
        ("regress", "fit hazard ratios for covariates", _add_regress_options),
    ):
        command = commands.add_parser(name, help=text, argument_default=argparse.SUPPRESS, allow_abbrev=False)
        _add_shared_options(command)
        add_options(command)
    text = "pool saved fits to several imputations of the same rows"
    pool = commands.add_parser("pool", help=text, argument_default=argparse.SUPPRESS, allow_abbrev=False)
    pool.add_argument("fits", metavar="FIT", nargs="+", help="the saved fits, such as results1/fit.erlangsurv")
    _add_output_options(pool)
    text = "score a saved fit's predictions for new subjects"
    _add_validate_options(commands.add_parser("validate", help=text, allow_abbrev=False))
    questioning.add_commands(commands)
    demo = commands.add_parser("demo", help="fit the bundled liver data, and draw its curves", allow_abbrev=False)
    demo.add_argument("--out", type=Path, default=Path("erlangsurv-demo"), metavar="DIR", help="(default: %(default)s)")
    return parser


def _read_prior(text: str) -> Any:
    try:
        options = json.loads(text if text.lstrip().startswith("{") else Path(text).read_text("utf-8-sig"))
    except (OSError, ValueError):
        options = None
    if not isinstance(options, dict):
        raise DataError(f"""--prior must be a JSON object, such as '{{"alpha": [5, 1]}}', or a file with one: {text}""")
    return es.Prior(**options)


def _for_regress(options: dict[str, Any]) -> dict[str, Any]:
    if (terms := options.pop("terms")) is not None and options.setdefault("formula", terms) != terms:
        raise DataError("There are two formulas. If the formula has spaces, put it in quotes.")
    for name in {"varying", "smooth"} & set(options):
        words = {"auto": "auto", "none": False, "false": False}
        options[name] = words.get(" ".join(options[name]).casefold(), options[name])
    if "effect_prior" in options:
        options["effect_prior"] = _effect_priors(options["effect_prior"])
    return options


def _effect_priors(given: list[list[str]]) -> dict[str, tuple[float, float]]:
    try:
        priors = {term: (float(mean), float(sd)) for term, mean, sd in given}
    except ValueError:
        raise DataError("--effect-prior takes a variable and then two numbers, as in arm 0 0.3.") from None
    if len(priors) < len(given):
        raise DataError("--effect-prior names one variable twice.")
    return priors


def _dates(options: dict[str, Any]) -> None:
    columns, order = options.pop("dates", None), options.pop("date_order", None)
    if columns is None and order is not None:
        raise DataError("--date-order is for a time that is given as two columns of dates. Name those with --dates.")
    if columns is not None:
        if "time" in options:
            raise DataError("Give either --time or --dates, not both.")
        options["time"] = Dates(columns[0], columns[1], order)
        if "background" in options:
            options.setdefault("unit", "days")


def _background(options: dict[str, Any]) -> None:
    places = {name: options.pop(name) for name in _PLACES if name in options}
    if "background" in options:
        options["background"] = es.Background(options["background"], **places)
    elif places:
        raise DataError(f"--{next(iter(places))} is for a life table. Give that with --background.")


def _validate(options: dict[str, Any]) -> None:
    from erlangsurv._fronts import outputs, validating
    from erlangsurv._input.columns.table import Table
    from erlangsurv._input.new_outcomes import outcome_columns

    outputs.Wanted(options["times"]).check(folder := options["out"], [options["file"]])
    result = es.load(options["saved"])._result
    given = {role: options[role] for role in ("time", "event", "entry", "weights") if options[role]}
    wanted = [*validating.columns_used(result), *given.values(), *(options["dates"] or ())]
    table = Table(options["file"], wanted, options["encoding"], options["decimal"])
    dated = {name: options[name] for name in ("time", "dates", "date_order") if options[name]}
    _dates(dated)
    if options["dates"]:
        layout = with_durations(table, Layout(dated["time"], entry=given.get("entry")))
        given |= {"time": layout.time} | ({"entry": layout.entry} if layout.entry else {})
    names = outcome_columns(result.data, table, given)
    validation = validating.validate(result, table, options["times"], options["cause"], names)
    print(validation, flush=True)
    if folder is not None:
        folder.mkdir(parents=True, exist_ok=True)
        print("\nWrote " + ", ".join(map(str, outputs.write_validation(validation, folder))))


def _tail(options: dict[str, Any]) -> None:
    if (slope := options.pop("tail_slope", None)) is not None:
        if "tail" in options:
            raise DataError("Give --tail or --tail-slope, not both.")
        options["tail"] = es.Tail(slope[0] if len(slope) == 1 else tuple(slope))


def _illness_death(source: str, options: dict[str, Any]) -> Any:
    """The rows to fit. `options` come to name their columns."""
    if (columns := options.pop("illness_death", None)) is None:
        return source
    from erlangsurv._input.states.illness_death import rows_from_file

    for name in sorted(options.keys() & {"time", "event", "entry", "id", "state", "censored", "dates", "time_upper"}):
        raise DataError(f"--illness-death makes the rows itself, so leave out --{name.replace('_', '-')}.")
    value = [options.pop("event_value")] if "event_value" in options else []
    rows = rows_from_file(
        source, [*columns[:2], *value], [*columns[2:], *value], options.get("encoding"), options.get("decimal")
    )
    options |= {"state": "state", "id": "id", "entry": "entry"}
    return rows


def _run(options: dict[str, Any], warned: list[str]) -> None:
    """`warned` grows with each warning that is shown."""
    from erlangsurv._fronts.outputs import Wanted

    command, folder, reference, wane = (options.pop(name, None) for name in ("command", "out", "project", "wane"))
    wanted = Wanted(**{name: options.pop(name) for name in Wanted._fields if name in options}, figure=command == "demo")
    wanted.check(folder, [options[name] for name in ("file", "external", "background") if name in options])
    if folder and (folder / "fit.erlangsurv").resolve() in [Path(name).resolve() for name in options.get("fits", ())]:
        raise DataError("--out would overwrite one of the fits. Choose another folder.")
    if wane is not None and reference is None:
        raise DataError("--wane needs --project, with the group that the others' effect is against.")
    if command == "demo":
        fit = es.fit(es.datasets.load_liver().rename(columns={"time": "months"}), "months", seed=1)
    elif command == "pool":
        fit = es.pool(map(es.load, options["fits"]))
    else:
        source = options.pop("file")
        if options.get("event", "event").casefold() in ("none", ""):
            options["event"] = None
        if "prior" in options:
            options["prior"] = _read_prior(options["prior"])
        if options.get("recurrent") == []:
            options["recurrent"] = True
        source = _illness_death(source, options)
        _dates(options)
        _background(options)
        _tail(options)
        fit = es.fit(source, **options) if command == "fit" else es.regress(source, **_for_regress(options))
    fit = fit if reference is None else fit.project(reference, wane)
    print(fit, flush=True)
    if folder is not None:
        folder.mkdir(parents=True, exist_ok=True)
        print("\nWrote " + ", ".join(map(str, wanted.write(fit, folder, warned))))


def _in_flags(message: object) -> str:
    """Advice that names `fit`'s arguments, in the command line's spelling."""
    flags = _flags()

    def respell(match: re.Match[str]) -> str:
        flag = "--" + (match[1] or match[2]).replace("_", "-")
        return f"{flag} {(match[3] or '').replace('None', 'none')}".strip() if flag in flags else match[0]

    return _ARGUMENT.sub(respell, re.sub(r"regress\(\.\.\., (\w+)=\)", r"'erlangsurv regress --\1'", str(message)))


def main(arguments: Sequence[str] | None = None) -> int:
    """Exits with 2 for bad input, 1 if the output cannot be written, and 130 on Ctrl-C."""
    options = vars(_parser().parse_args(arguments))
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    warned: list[str] = []

    def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        print(f"erlangsurv: warning: {_in_flags(message)}", file=sys.stderr)
        warned.extend([str(message)] if category in ours else [])

    ours = (es.DataWarning, es.ConvergenceWarning, es.FitWarning)
    with speaking(_FLAGS), warnings.catch_warnings():
        for category in ours:
            warnings.simplefilter("always", category)
        warnings.showwarning = show
        try:
            if options["command"] == "validate":
                _validate(options)
            elif options["command"] in ("predict", "forecast"):
                questioning.answer(options)
            else:
                _run(options, warned)
        except (DataError, OSError) as error:
            print(f"erlangsurv: error: {_in_flags(error)}", file=sys.stderr)
            return 2 if isinstance(error, DataError) else 1
        except KeyboardInterrupt:
            print("erlangsurv: interrupted", file=sys.stderr)
            return 130
    return 0

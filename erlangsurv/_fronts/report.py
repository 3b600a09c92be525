"""The report: one HTML page that needs no other file, no script and no network."""

import base64
from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._fronts import classical
from erlangsurv._fronts.asked import Asked
from erlangsurv._fronts.plots.image import Panel, png
from erlangsurv._posterior import summary
from erlangsurv._posterior.cautions import cautions
from erlangsurv._posterior.clustering import ratio_title
from erlangsurv._posterior.effects import sentences
from erlangsurv._posterior.frailties import frailty_table
from erlangsurv._posterior.proportionality import proportional_hazards
from erlangsurv._posterior.questions import Question
from erlangsurv._posterior.record import how_read
from erlangsurv._posterior.recurrence import ending_causes, repeating_causes
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.states.questions import read_question
from erlangsurv._posterior.tables import contrast_table, curve_table
from erlangsurv._record import recording
from erlangsurv._spelling import code
from erlangsurv._version import __version__

_MOST_CONTRASTS, _MOST_CLUSTERS = 9, 500
_CONTRAST = ["contrast", "time", "estimate", "lower", "upper", "prob_greater", "extrapolated"]
# A time this much beyond the follow-up gets a figure of its own. A rounded one does not.
_FAR_BEYOND = 0.05
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff; max-width: 62rem; margin: 2rem auto;
  padding: 0 1rem; overflow-wrap: anywhere; }
h1 { font-size: 1.6rem; } h2 { font-size: 1.25rem; margin-top: 2.2rem; border-bottom: 1px solid #ccc; }
img { max-width: 100%; height: auto; } figure { margin: 1rem 0; } figcaption, footer { color: #555; font-size: .9rem; }
.table { overflow-x: auto; margin: 1rem 0; }
table { border-collapse: collapse; font-size: .92rem; overflow-wrap: normal; }
th, td { padding: .2rem .7rem; text-align: left; border-bottom: 1px solid #e4e4e4; }
.number { text-align: right; font-variant-numeric: tabular-nums; }
.warning { background: #fff3e0; border-left: 4px solid #d55e00; padding: .6rem 1rem; }
footer { margin-top: 2rem; }
"""


def page(result: Result, table: pd.DataFrame, asked: Asked, warnings: Sequence[str] = ()) -> str:
    """`table` is the summary. `warnings` were raised along the way; those that the fit holds are shown only once."""
    with recording() as remarks:
        at_times, states = _at_times(result, asked) if result.has_survival else [], _states(result, asked)
    raised = [*(text for text, _ in cautions(result)), *warnings, *(text for text, warned in remarks if warned)]
    on_record = {text for text, _ in how_read(result)}
    traced = ["level"] if result.settings.baseline == "smooth" else ["theta", "alpha"]
    title, run = escape(summary.headline(result)), result.run
    parts = [f"<h1>{title}</h1>", _paragraph(summary.convergence_line(result))]
    parts += [f'<p class="warning">{escape(text)}</p>' for text in dict.fromkeys(raised) if text not in on_record]
    parts += [
        *_record(result),
        "<h2>Summary</h2>",
        _paragraph("Lower and upper bound a 95% credible interval. The rmst is the restricted mean survival time."),
        _table(table.drop(columns="sd")),
        *_effects(result),
        "<h2>Curves</h2>",
        *_curves(result),
        *map(_paragraph, summary.assumptions(result)),
        *at_times,
        *_causes(result, asked),
        *states,
        *_recurrences(result, asked),
        *_frailties(result),
        *_net(result),
        *_contrasts(result, asked),
        "<h2>Diagnostics</h2>",
        _paragraph("A converged fit has R-hat under 1.01 and effective sample sizes of 400 in the decisive rows."),
        _figure(result, [("trace", {"name": name}) for name in traced], "The chains should overlap.", 2.8),
        f"<details><summary>All diagnostics</summary>{_table(summary.diagnostics_table(result))}</details>",
        "<h2>Prior and seed</h2>",
        _table(_settings(result)),
        f"<footer>erlangsurv {__version__}, {run.sampler} sampler. The method is that of Li, Lee and Kottas, "
        "<cite>Bayesian Nonparametric Erlang Mixture Modeling for Survival Analysis</cite>.</footer>",
    ]
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    body = "\n".join(parts)
    head += f"<title>{title}</title><style>{_STYLE}</style>"
    return f'<!doctype html>\n<html lang="en"><head>{head}</head>\n<body>\n{body}\n</body></html>\n'


def _record(result: Result) -> list[str]:
    remarks = how_read(result)
    items = "".join(f"<li>{escape(text)}</li>" for text, warned in remarks if not warned)
    warnings = [f'<p class="warning">{escape(text)}</p>' for text, warned in remarks if warned]
    return ["<h2>How the data were read</h2>", f"<ul>{items}</ul>", *warnings]


def _effects(result: Result) -> list[str]:
    effects = result.hazard_effects
    if not effects:
        return []
    caption = f"{ratio_title(result).replace('ratio', 'ratios')}. A number's is from its lower quartile to its upper."
    parts = ["<h2>Effects</h2>", _figure(result, [("effects", {})], caption)]
    parts += map(_paragraph, sentences(effects))
    flagged = dict.fromkeys((effect.term, effect.cause, effect.on) for effect in effects if effect.flags)
    for term, cause, on in list(flagged)[:_MOST_CONTRASTS]:
        parts.append(_figure(result, [("effect", {"term": term, "cause": cause})], f"The effect of {term}{on}."))
    return parts


def _curves(result: Result) -> list[str]:
    if not result.has_survival:
        return []
    return [
        _figure(result, [("survival", {"at_risk": True})], result.wording.caption, 4.4 + 0.2 * result.data.n_groups),
        _figure(result, [("hazard", {}), ("density", {})], "Hazard and density. Dotted lines are extrapolated."),
    ]


def _at_times(result: Result, asked: Asked) -> list[str]:
    parts = ["<h2>At chosen times</h2>", *map(_paragraph, asked.remarks(result))]
    last, origin = asked.all_times(result)[-1], result.data.origin
    if last > result.cohort.seen.follow_up * (1 + _FAR_BEYOND):
        times = origin + (last - origin) * np.linspace(0, 1, 101) ** 1.5
        panels: list[Panel] = [("survival", {"times": times}), ("hazard", {"times": times[1:], "rug": False})]
        parts.append(_figure(result, panels, f"Up to time {summary.figure(last)}. The shaded part is past the data."))
    for title, table in asked.tables(result.for_display()).items():
        parts += [f"<h3>{escape(title)}</h3>", _table(table)]
    return parts


def _causes(result: Result, asked: Asked) -> list[str]:
    if not ending_causes(result) or result.data.scheme is not None:
        return []
    parts, shown = ["<h2>Causes</h2>"], ending_causes(result.for_display())
    if len(result.cohort.choices()) <= 4 and not result.data.repeating:
        parts.append(_figure(result, [("states", {})], "The share of subjects in each state."))
    for each in shown:
        panels: list[Panel] = [(kind, {"cause": each.cause}) for kind in ("incidence", "hazard")]
        parts.append(_figure(result, panels, f"The cumulative incidence and the hazard of cause {each.cause}."))
    return [*parts, _table(asked.table(result.for_display(), "incidence"))]


def _states(result: Result, asked: Asked) -> list[str]:
    if result.data.scheme is None:
        return []
    parts, shown = ["<h2>States</h2>"], result.for_display()
    if len(result.cohort.choices()) <= 4:
        parts.append(_figure(result, [("states", {})], "The share of subjects in each state."))
    parts.append(_figure(result, [("occupancy", {"overlay": True})], "Beside the unadjusted Aalen-Johansen estimate."))
    for first in range(0, len(result.cause_labels), 3):
        panels: list[Panel] = [("hazard", {"transition": label}) for label in result.cause_labels[first : first + 3]]
        parts.append(_figure(result, panels, f"Each transition's hazard, with the clock {result.data.scheme.clock}."))
    for title, question in _state_questions(shown, asked).items():
        table = curve_table(shown, question, 0.95, "pointwise").drop(columns="sd")
        parts += [f"<h3>{title.capitalize()}</h3>", _table(table)]
    return parts


def _state_questions(result: Result, asked: Asked, state: Any = None) -> dict[str, Question]:
    wanted = {"occupancy": ("occupancy", 0.0), "time in state": ("time_in_state", 0.0)}
    wanted |= {"discounted time in state": ("time_in_state", asked.discount)} if asked.discount else {}
    times = asked.shown_times(result)
    return {name: read_question(result, what, times, asked.given, rate, state) for name, (what, rate) in wanted.items()}


def _recurrences(result: Result, asked: Asked) -> list[str]:
    if not result.data.repeating:
        return []
    parts, shown, levels = ["<h2>Recurrent events</h2>"], result.for_display(), result.cohort.levels
    for each in repeating_causes(shown):
        panels: list[Panel] = [(kind, {"cause": each.cause}) for kind in ("mean_count", "hazard")]
        whose = "events" if each.cause is None else f"cause {each.cause}"
        parts.append(_figure(result, panels, f"The mean count and the rate of {whose}."))
    parts += ["<h3>Mean count</h3>", _table(asked.table(shown, "mean_count"))]
    question = asked.question(shown, "mean_count")
    for level in levels[1 : _MOST_CONTRASTS + 1]:
        tables = [
            contrast_table(shown, question, level, levels[0], kind, 0.95, "pointwise").assign(contrast=kind)
            for kind in ("difference", "ratio")
        ]
        parts += [
            f"<h3>{escape(f'Mean count: {level} against {levels[0]}')}</h3>",
            _table(pd.concat(tables)[_CONTRAST]),
        ]
    return parts


def _frailties(result: Result) -> list[str]:
    if not result.data.has_frailty:
        return []
    caption = "Each cluster's frailty, with its 95% interval."
    parts = ["<h2>Clusters</h2>"]
    parts += [_figure(result, [("frailties", {"cause": cause})], caption, 6) for cause in result.cause_labels or [None]]
    assert result.data.clustering is not None
    if len(result.data.clustering.labels) <= _MOST_CLUSTERS:
        table = _table(frailty_table(result, 0.95).drop(columns="sd"))
        parts.append(f"<details><summary>All the clusters</summary>{table}</details>")
    return parts


def _net(result: Result) -> list[str]:
    if result.data.people is None:
        return []
    panels: list[Panel] = [(kind, {"part": "excess"}) for kind in ("survival", "hazard")]
    beside: list[Panel] = [(kind, {"expected": True}) for kind in ("survival", "hazard")]
    return [
        _figure(result, beside, "Survival and the hazard, beside those of the general population."),
        _figure(result, panels, "Net survival, and the hazard in excess of the background's."),
    ]


def _contrasts(result: Result, asked: Asked) -> list[str]:
    levels, shown = result.cohort.levels if result.has_survival else (), result.for_display()
    parts = ["<h2>Contrasts</h2>"] if len(levels) > 1 else []
    if len(levels) > _MOST_CONTRASTS + 1:
        parts.append(
            _paragraph(
                f"The first {_MOST_CONTRASTS} groups against the reference. {code('Fit.contrast')} gives the rest."
            )
        )
    cox = classical.try_cox(result) if len(levels) > 1 else None
    for level in levels[1 : _MOST_CONTRASTS + 1]:
        pair = {"group": level, "reference": levels[0]}
        tables = [
            contrast_table(each, question, level, levels[0], kind, 0.95, "pointwise").assign(contrast=f"{name} {kind}")
            for name, each, question, kind in _compared(shown, asked)
        ]
        panels: list[Panel] = [("hazard_ratio", {**pair, "cox": cox}), ("difference", pair)]
        parts += [
            f"<h3>{escape(f'{level} against {levels[0]}')}</h3>",
            _paragraph(str(proportional_hazards(result, level, levels[0]))),
            _figure(result, panels, "The hazard ratio over time, and the posterior of the difference in survival."),
            _table(pd.concat(tables)[_CONTRAST]),
        ]
    return parts


def _compared(result: Result, asked: Asked) -> list[tuple[str, Result, Question, str]]:
    """Each contrast's name, what it asks of which result, and whether as a difference or a ratio."""
    found = [(name, result, asked.question(result, name), "difference") for name in ("survival", "rmst")]
    if asked.discount:
        found.append(("discounted rmst", result, asked.question(result, "rmst", discounted=True), "difference"))
    found.append(("hazard", result, asked.question(result, "hazard"), "ratio"))
    if (scheme := result.data.scheme) is not None:
        for state in scheme.states[: scheme.living]:
            questions = _state_questions(result, asked, state)
            found += [(f"{name}: {state},", result, question, "difference") for name, question in questions.items()]
        return found
    for each in ending_causes(result):
        found.append((f"incidence of {each.cause},", each, asked.question(each, "incidence"), "difference"))
    return found


def _settings(result: Result) -> pd.DataFrame:
    def text(value: Any) -> str:
        if isinstance(value, dict):
            return "; ".join(f"{level}: {text(item)}" for level, item in value.items())
        array = np.asarray(value)
        if array.ndim == 2 and np.count_nonzero(array) == len(array):
            return f"diagonal {text(np.diag(array))}"
        return summary.figure(value) if array.ndim == 0 else f"({', '.join(map(text, value))})"

    rows = [("baseline", result.settings.baseline)]
    for each in (result.by_cause or [result]) if result.settings.baseline == "mixture" else ():
        prior: Any = each.settings.prior
        whose = "" if each.cause is None else f" ({each.noun} {each.cause})"
        rows += [(name + whose, text(value)) for name, value in vars(prior).items() if value is not None]
    return pd.DataFrame([*rows, ("seed", str(result.run.seed))], columns=["setting", "value"])


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _figure(result: Result, panels: list[Panel], caption: str, height: float = 3.8) -> str:
    source = base64.b64encode(png(result, panels, height)).decode()
    image = f'<img alt="{escape(caption)}" src="data:image/png;base64,{source}">'
    return f"<figure>{image}<figcaption>{escape(caption)}</figcaption></figure>"


def _table(table: pd.DataFrame) -> str:
    def cell(tag: str, value: Any, kind: str) -> str:
        text = "" if pd.isna(value) else str(value)
        if tag == "td" and text and kind in "fb":
            text = summary.figure(value) if kind == "f" else "yes" if value else ""
        return f'<{tag} class="number">{text}</{tag}>' if kind == "f" else f"<{tag}>{escape(text)}</{tag}>"

    kinds = [dtype.kind for dtype in table.dtypes]
    rows = [("th", table.columns), *(("td", row) for row in table.itertuples(index=False))]
    lines = ["".join(cell(tag, value, kind) for value, kind in zip(row, kinds, strict=True)) for tag, row in rows]
    return '<div class="table"><table>' + "".join(f"<tr>{line}</tr>" for line in lines) + "</table></div>"

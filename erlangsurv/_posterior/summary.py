"""What a reader needs first, as a table and as text."""

import textwrap
from collections.abc import Mapping
from statistics import median_low
from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._input.digest import Told
from erlangsurv._input.observations import Observations
from erlangsurv._model.expected import outside_table
from erlangsurv._model.run import Diagnostic
from erlangsurv._posterior.clustering import cluster_sentences, frailty_facts, ratio_name, ratio_scope
from erlangsurv._posterior.cohorts.observed import as_observed
from erlangsurv._posterior.effects import how_to_read, ratio_columns, sentences, table_lines
from erlangsurv._posterior.figures import figure
from erlangsurv._posterior.populations import Population, population_of, populations
from erlangsurv._posterior.protocols import Row
from erlangsurv._posterior.questions import Question
from erlangsurv._posterior.record import record_lines, rounding_clause
from erlangsurv._posterior.recurrence import counted_by, only_repeats, repeating_causes
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.states.questions import read_question
from erlangsurv._posterior.time_ratios import time_ratios
from erlangsurv._posterior.whom import changing_sentences, describes_cohort
from erlangsurv._types import Level

FIGURES = ["estimate", "sd", "lower", "upper"]
_RATIOS = ("hazard ratio", "rate ratio")
_OBSERVED_DRAWS = 500
_FIGURES_WIDTH = 26


def summary_table(result: Result, level: float = 0.95) -> pd.DataFrame:
    """One row for each fact: counts and typical times by group, covariates' effects, and the fit's own choices."""
    levels, told = result.cohort.levels, result.told
    rows = _told_facts(told, levels) if told is not None and level == 0.95 else _facts(result, level)
    table = pd.DataFrame(rows, columns=["group", "quantity", *FIGURES, "note"]).astype(dict.fromkeys(FIGURES, float))
    table["group"] = pd.Series([row.get("group") for row in rows], dtype=object)
    table["note"] = table["note"].fillna("")
    return table if levels else table.drop(columns="group")


def _told_facts(told: Told, levels: tuple[Level, ...]) -> list[Row]:
    labels = dict(enumerate(levels))
    return [
        {"group": labels.get(g), "quantity": quantity, "note": note} | dict(zip(FIGURES, figures, strict=True))
        for (g, quantity, note), figures in zip(told.rows, told.figures, strict=True)
    ]


def _facts(result: Result, level: float) -> list[Row]:
    data, levels = result.data, result.cohort.levels
    groups = result.cohort.observed_groups()
    horizon = _round_down(median_low(rows.follow_up for rows in groups) or data.follow_up)
    shown = result.for_display()
    endless = only_repeats(result) or (data.scheme is not None and not data.scheme.has_final_state)
    asked = {} if endless else {"median": None, "rmst": horizon}
    questions = {name: Question.read(result, name, time) for name, time in asked.items()}
    rows: list[Row] = []
    for g, (label, who) in enumerate(zip(levels or [None], populations(shown)[1], strict=True)):
        facts, everyone = _counts(groups[g]), _described(shown, who, g)
        for name, question in questions.items():
            answer = _answer(shown, question, everyone, level)
            notes = [data.unit, f"up to time {horizon:g}" if name == "rmst" else None, answer["note"]]
            facts.append({"quantity": name, **answer, "note": ", ".join(filter(None, notes))})
        facts += _state_facts(shown, who, groups[g], horizon, level)
        facts += _count_facts(shown, who, g, horizon, level)
        for k, each in enumerate(shown.by_cause if data.scheme is None else ()):
            if each.data.repeating:
                continue
            answer = _answer(each, Question.read(each, "incidence", horizon), _described(each, who, g), level)
            count = groups[g].counts[groups[g].cause == k].sum()
            note = ", ".join(filter(None, [f"by time {horizon:g}", f"{figure(count)} events in all", answer["note"]]))
            facts.append({"quantity": f"incidence of {each.cause}", **answer, "note": note})
        facts += _net_facts(shown, who, g, horizon, level)
        rows += [{"group": label, **fact} for fact in facts]
    rows += frailty_facts(result, level) + time_ratios(result, level) + _hazard_ratios(result, level) + _choices(result)
    return rows


def _described(result: Result, who: Population, g: int) -> Population:
    """Group g as the summary describes it: averaged over these subjects, or as observed if their covariates change."""
    if describes_cohort(result):
        return as_observed(result.thinned(_OBSERVED_DRAWS), who, g)
    return who if who.result is result else population_of(result, who.subjects)


def _answer(result: Result, question: Question, who: Population, level: float) -> Row:
    answer = {key: values[0] for key, values in question.columns(result, who, level, "pointwise").items()}
    note = "extrapolated" * bool(answer["extrapolated"])
    if describes_cohort(result):
        observed = "not reached in the data" if np.isinf(answer["estimate"]) else "as observed"
        note = "for covariates that never change" if question.quantity == "cure_fraction" else observed
    return answer | {"note": note}


def _state_facts(result: Result, who: Population, rows: Observations, horizon: float, level: float) -> list[Row]:
    scheme, facts = result.data.scheme, []
    if scheme is None:
        return []
    for quantity, name, when in (("occupancy", "share in", "at"), ("time_in_state", "time in", "up to")):
        for state in scheme.states[: None if quantity == "occupancy" else scheme.living]:
            answer = _answer(result, read_question(result, quantity, horizon, state=state), who, level)
            note = ", ".join(filter(None, [f"{when} time {horizon:g}", answer["note"]]))
            facts.append({"quantity": f"{name} {state}", **answer, "note": note})
    counts = [rows.weight[rows.cause == k].sum() for k in range(len(scheme.moves))]
    return facts + [{"quantity": f"moves {label}", "estimate": counts[k]} for k, label in enumerate(scheme.labels)]


def _count_facts(result: Result, who: Population, g: int, horizon: float, level: float) -> list[Row]:
    facts = []
    for each in repeating_causes(result):
        answer = _answer(each, Question.read(each, "mean_count", horizon), _described(each, who, g), level)
        method, (seen,) = counted_by(each, result.cohort.observed_groups()[g], np.array([horizon]))
        beside = f"{method}{', unadjusted,' * bool(result.cohort.variables)} gives {figure(seen)}"
        note = ", ".join(filter(None, [f"by time {horizon:g}", answer["note"]])) + f"; {beside}"
        facts.append(
            {"quantity": "mean count" + ("" if each.cause is None else f" of {each.cause}"), **answer, "note": note}
        )
    return facts


def _net_facts(result: Result, who: Population, g: int, horizon: float, level: float) -> list[Row]:
    facts, timed = [], result.data.people is not None
    if timed:
        result = result.focus(part="excess")
        who = population_of(result, who.subjects)
        answer = _answer(result, Question.read(result, "survival", horizon), _described(result, who, g), level)
        facts.append(
            {"quantity": "net survival", **answer, "note": f"at time {horizon:g}, {answer['note']}".strip(", ")}
        )
    if result.settings.cure:
        facts.append(
            {"quantity": "cure fraction", **_answer(result, Question.read(result, "cure_fraction", None), who, level)}
        )
    return facts


def assumptions(result: Result) -> list[str]:
    """Sentences on whom the answers are about, what was added to the data, and what is assumed past them."""
    if result.told is not None:
        return list(result.told.assumptions)
    data, said = (
        result.data,
        how_to_read(result.hazard_effects) + cluster_sentences(result) + changing_sentences(result),
    )
    if data.registry is not None:
        lines, first, last = data.registry.n.size, data.registry.start.min(), data.registry.stop.max()
        said.append(
            f"The curves also rest on {lines} rows of external counts, from time {figure(first)} to {figure(last)}."
        )
    if data.people is not None:
        ends = " and ".join(outside_table(data.people, data.last_seen))
        said.append("Curves include the background hazard." + f" Its nearest rate carries on {ends}." * bool(ends))
    return said + list(result.wording.assumptions)


def _hazard_ratios(result: Result, level: float) -> list[Row]:
    rows, names = [], {each.cause: ratio_name(each) for each in (result, *result.by_cause)}
    scope = [ratio_scope(result.data)] * (result.data.clustering is not None)
    for effect in result.hazard_effects:
        figures = {name: values[0] for name, values in ratio_columns(effect.mean[:, None], level).items()}
        note = ", ".join([names[effect.cause] + effect.on, *scope, *effect.flags])
        rows.append({"quantity": f"{effect.term}: {effect.comparison}", **figures, "note": note})
    return rows


def _round_down(value: float) -> float:
    unit = 10 ** (np.floor(np.log10(value)) - 2)
    return min(value, float(f"{np.floor(value / unit + 1e-9) * unit:.3g}"))


def _counts(data: Observations) -> list[Row]:
    subjects, events = data.counts[data.first_rows].sum(), data.counts[~data.right_censored].sum()
    ended = data.counts[data.terminal].sum()
    censored = data.counts[data.right_censored].sum() if data.subject is None else subjects - ended
    counts = {"n": subjects, "events": events, "censored": censored}
    return [{"quantity": name, "estimate": count} for name, count in counts.items()]


def _choices(result: Result) -> list[Row]:
    rounding = result.rounding
    rows = [{"quantity": "resolution", "estimate": rounding.unit, "note": f"times are {rounding_clause(rounding)}"}]
    for each in result.by_cause or [result]:
        whose, power = (
            "the mixture" if each.cause is None else f"the mixture of {each.noun} {each.cause}",
            each.settings.power,
        )
        note = f"{whose} is fitted on {'time itself' if power == 1 else 'this power of time'}"
        note = "the baseline is smooth, and needs no power of time" if result.settings.baseline == "smooth" else note
        rows.append({"quantity": "power", "estimate": power, "note": note})
        if each.settings.scales != 1:
            note = f"{whose} also has narrow components, for sharp features"
            rows.append({"quantity": "scales", "estimate": each.settings.scales, "note": note})
    if result.data.origin:
        note = "nobody was seen earlier, so curves are conditional on survival to this time"
        rows.append({"quantity": "origin", "estimate": result.data.origin, "note": note})
    return rows


def diagnostics_table(result: Result) -> pd.DataFrame:
    """For a regression, `group` numbers the four subjects whose curves were monitored.

    `decisive` marks the rows that the verdict on convergence rests on.
    """
    table = pd.DataFrame(result.diagnostics, columns=Diagnostic._fields)
    levels = result.wording.monitored
    table["group"] = pd.Series([levels[g] if levels and g >= 0 else None for g in table["group"]], dtype=object)
    if result.run.nodes:
        row = {"quantity": ["compression_error"], "sd": [result.run.compression_error], "decisive": [False]}
        table = pd.concat([table, pd.DataFrame(row)], ignore_index=True)
    table["decisive"] = table.pop("decisive")
    table.attrs["compression_error"] = result.run.compression_error
    return table if levels else table.drop(columns="group")


def headline(result: Result) -> str:
    data = result.data
    model = result.wording.description
    return f"{result.settings.name} fit of {data.time_name}{f' (in {data.unit})' if data.unit else ''}: {model}"


def convergence_line(result: Result) -> str:
    run, decisive = result.run, [item for item in result.diagnostics if item.decisive]
    ess = min(min(item.ess_bulk, item.ess_tail) for item in decisive)
    return (
        f"{'Converged' if run.converged else 'NOT CONVERGED'}: R-hat at most {max(i.r_hat for i in decisive):.3f}, "
        f"effective sample size at least {ess:,.0f} ({run.chains} chain{'s' * (run.chains > 1)} of {run.sweeps:,} "
        f"sweeps, seed {run.seed})."
    )


def _counted(count: str, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != '1')}"


def _with_interval(row: Mapping[Any, Any]) -> str:
    band = "" if np.isnan(row["lower"]) else f" ({figure(row['lower'])} to {figure(row['upper'])})"
    return figure(row["estimate"]) + band


def summary_text(result: Result, table: pd.DataFrame, notes: list[str]) -> str:
    table = table[~table["note"].str.startswith(_RATIOS) & ~table["quantity"].isin(["resolution", "origin"])]
    table = table[(table["quantity"] != "power") | (result.settings.baseline == "mixture")]
    lines, width = [headline(result)], max(len(name) for name in table["quantity"])
    bullet = textwrap.TextWrapper(110, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False)
    lines += map(bullet.fill, record_lines(result))
    for each in result.by_cause or [result] if result.hazard_effects else ():
        said = [textwrap.fill(text, 110) for text in sentences(each.hazard_effects)]
        lines += [
            "",
            *[f"{each.noun.capitalize()} {each.cause}"] * (each.cause is not None),
            *table_lines(each.hazard_effects, ratio_name(each)),
        ]
        lines += [""] * bool(said) + said
    noun = "observation" if result.data.subject is None else "subject"
    groups = table["group"] if "group" in table else [None] * len(table)
    rows = table.to_dict("records")
    figures_width = max(_FIGURES_WIDTH, *(len(_with_interval(row)) for row in rows))
    for i, (row, group) in enumerate(zip(rows, groups, strict=True)):
        if row["quantity"] == "n":
            counts = [figure(other["estimate"]) for other in rows[i : i + 3]]
            title = "" if group is None else f"{result.data.group_name} = {group}: "
            lines += ["", f"{title}{_counted(counts[0], noun)}, {_counted(counts[1], 'event')}, {counts[2]} censored"]
        elif row["quantity"] not in ("events", "censored"):
            own = row["quantity"].startswith(
                ("incidence of", "share in", "net survival", "cure fraction", "mean count")
            )
            before, tuning = rows[i - 1]["quantity"], ("power", "scales")
            opens = any(row["quantity"] in kind and before not in kind for kind in (tuning, ("frailty variance",)))
            lines += [""] * (opens or (before == "rmst" and not own))
            figures = _with_interval(row)
            lines.append(f"  {row['quantity']:<{width}}  {figures:<{figures_width}}  {row['note']}".rstrip())
    footer = "Estimates have 95% credible intervals; rmst is the restricted mean survival time."
    if only_repeats(result):
        footer = "Estimates have 95% credible intervals; the mean count is of the events that a subject has had."
    elif result.data.repeating:
        footer += " It and the median are of the time until a terminal event, after which no others count."
    elif result.data.scheme is not None:
        footer += " It, the median and the count of events are of reaching a final state."
    elif result.cause_labels:
        footer += " It and the median are of the time until any cause."
    footer += result.wording.footnote
    return "\n".join(
        [
            *lines,
            "",
            *(textwrap.fill(text, 110) for text in [footer, *assumptions(result), convergence_line(result), *notes]),
        ]
    )

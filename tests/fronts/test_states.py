"""Multi-state fits, against plain numerical integration of their own hazards, and against R's survival."""

import io
import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm

import erlangsurv as es
from erlangsurv._input.states.rows import without_states
from erlangsurv._kinds.states import process
from erlangsurv._kinds.states.sojourns import overlaps_of
from erlangsurv._kinds.wrappers.competing import Competing
from erlangsurv._posterior import cautions, checks
from erlangsurv._posterior.states import course
from erlangsurv._posterior.states.empirical import occupancy_steps
from tests import state_truth
from tests.state_truth import COLUMNS, convolved, simulate
from tests.support import fact, need_r, quick_fit, quick_regress, r_numbers, warnings_of

MOVES = [("well", "ill"), ("well", "dead"), ("ill", "dead")]
CLOCKS = ["forward", "reset"]
SMOOTH = COLUMNS | {"baseline": "smooth", "draws": 20}
TABLE = es.Background({"age": [0, 65, 70, 80], "hazard": [0.005, 0.02, 0.04, 0.15]}, age="age")
GRID, ONE = np.linspace(0, 16, 3201), {"arm": 1, "age": 66.0}


@cache
def rows_of(clock):
    rows = simulate(300, clock, 1)
    return rows.assign(age=np.random.default_rng(2).normal(62, 6, 301)[rows["id"]])


@cache
def fitted(clock, life_table=False):
    return quick_regress(
        rows_of(clock), "age", group="arm", clock=clock, background=TABLE if life_table else None, **SMOOTH
    )


def flat(draws):
    return draws.reshape(-1, *draws.shape[2:])


def integrated(fit, clock, **options):
    """(draw, state, time) on the grid, for the subject `ONE`."""
    totals = [flat(fit.draws("cumulative_hazard", GRID, newdata=ONE, transition=move, **options)) for move in MOVES]
    return np.array([convolved([total[d, 0] for total in totals], clock, GRID) for d in range(len(totals[0]))])


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("projection", [None, {}, {"wane": (5, 12)}])
def test_a_subjects_course_is_the_integral_of_the_hazards(clock, projection):
    fit = fitted(clock) if projection is None else fitted(clock).project(0, **projection)
    expected, at = integrated(fit, clock), [0, 20, 333, 1500, 3200]
    assert_allclose(flat(fit.draws("occupancy", GRID[at], newdata=ONE))[:, 0], expected[..., at], atol=1e-3)
    spent = flat(fit.draws("time_in_state", 16, newdata=ONE, discount=0.03))[:, 0, :, 0]
    assert_allclose(spent, np.trapezoid(expected * np.exp(-0.03 * GRID), GRID), atol=6e-3)


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_life_table_adds_to_every_move_into_death(clock):
    fit = fitted(clock, life_table=True)
    net, at = integrated(fit, clock, part="excess"), [400, 1500, 3200]
    spared = np.exp(-np.interp(GRID[at], [0, 4, 14, 16], [0, 0.08, 0.48, 0.78]))
    occupancy = flat(fit.draws("occupancy", GRID[at], newdata=ONE))[:, 0]
    assert_allclose(occupancy[:, :2], net[:, :2][..., at] * spared, atol=1e-3)
    hazards = [fit.draws("hazard", 2, newdata=ONE, transition=MOVES[2], part=part) for part in ("overall", "excess")]
    assert_allclose(hazards[0] - hazards[1], 0.02)


@pytest.mark.parametrize("clock", CLOCKS)
def test_the_states_make_a_whole(clock):
    fit, times = fitted(clock, life_table=True), np.array([6.0, 0.0, 1.0, 40.0])
    occupancy = fit.draws("occupancy", times)
    assert occupancy.shape == (2, 20, 2, 3, 4) and (occupancy >= 0).all()
    assert_allclose(occupancy.sum(axis=3), 1, atol=1e-12)
    assert_allclose(fit.draws("time_in_state", times).sum(axis=3) - times, 0, atol=1e-6)
    assert_allclose(fit.draws("survival", times), 1 - occupancy[:, :, :, 2], atol=3e-4)
    assert_allclose(fit.draws("time_in_state", np.inf).sum(axis=3), fit.draws("rmst", np.inf), rtol=3e-3)
    table = fit.contrast("occupancy", times, state="ill")
    assert list(table.columns[:2]) == ["state", "time"]
    assert_allclose(table["estimate"], np.diff(occupancy[:, :, :, 1], axis=2).mean(axis=(0, 1, 2)), atol=1e-12)


@pytest.mark.parametrize(("clock", "ends"), [("forward", [2, 5]), ("reset", [0, 3])])
def test_from_a_later_state_and_time(clock, ends):
    totals = fitted(clock).draws("cumulative_hazard", ends, newdata=ONE, transition=MOVES[2])
    still = fitted(clock).draws("occupancy", [5], newdata=ONE, start="ill", given=2, state="ill")
    assert_allclose(still, np.exp(-np.diff(totals)), atol=2e-4)


def test_an_average_weighs_subjects_by_their_chance_of_being_there():
    fit, everyone = fitted("forward"), rows_of("forward").drop_duplicates("id").assign(arm=0)
    there = fit.draws("occupancy", 3, newdata=everyone, state="ill")
    later = fit.draws("occupancy", 6, newdata=everyone, state="ill", start="ill", given=3)
    assert_allclose(fit.draws("occupancy", 3, state="ill")[:, :, 0], there.mean(axis=2), atol=1e-9)
    average = fit.draws("occupancy", 6, state="ill", start="ill", given=3)[:, :, 0]
    assert_allclose(average, (there * later).sum(axis=2) / there.sum(axis=2), atol=2e-4)


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("options", [{}, {"start": "ill", "given": 2, "part": "excess"}])
def test_rows_followed_together_have_their_own_answers(clock, options, monkeypatch):
    fit, new = fitted(clock, life_table=True), pd.DataFrame({"arm": [0, 1, 1, 0, 1], "age": [40, 90, 66, 70, 55]})
    questions = [(fit.occupancy, [3, 0.01, 500]), (fit.time_in_state, [4, 300])]
    monkeypatch.setattr(process, "_BLOCK", 80_000)
    monkeypatch.setattr(process, "_TASK", 1)
    together = [ask(times, newdata=new, **options) for ask, times in questions]
    monkeypatch.setattr(Competing, "own_courses", lambda *_: None)
    for table, (ask, times) in zip(together, questions, strict=True):
        pd.testing.assert_frame_equal(table, ask(times, newdata=new, **options), rtol=1e-9, atol=1e-9)


def test_the_convolution_is_exact_for_even_arrivals_and_straight_survival():
    """Running sums stand for the first cells, so the terms must cover just what those leave."""
    nodes = course.grid(1.0, 0.0, 20.0)
    _, lumped, offsets, entered, sojourn, weights = overlaps_of(nodes)
    stays = weights[:, 0] * nodes[sojourn] + weights[:, 1] * nodes[sojourn + 1]
    found = np.add.reduceat(np.append(np.diff(nodes)[entered] * stays, 0), offsets[1:-1]) * (np.diff(offsets)[1:] > 0)
    assert_allclose(found, (nodes * (nodes - 2 * nodes[lumped]) / 2)[1:], rtol=1e-9, atol=1e-20)


@pytest.mark.parametrize("suspect", [None, "well -> dead"])
def test_the_search_for_a_misfit_looks_again_only_at_the_curves_in_doubt(suspect, monkeypatch):
    result, tables = fitted("reset")._result, []

    def check(*arguments):
        table = checks.predictive_check(*arguments)
        far = np.array([label == suspect for label in table["transition"]])
        tables.append(table.assign(z=4.0 * far, gap=0.1, p_value=0.0))
        return tables[-1]

    monkeypatch.setattr(cautions, "predictive_check", check)
    assert "misses the data" in cautions._misfits(result)[0]
    assert [len(set(table["transition"])) for table in tables] == [4, 1]


@pytest.mark.slow
def test_a_few_subjects_stand_for_many(monkeypatch):
    fit = fitted("forward", life_table=True)
    exact = fit.draws("occupancy", [2, 6, 20])
    monkeypatch.setattr(process, "_AFFORDABLE", 0)
    few = fit.project(tail="trend").draws("occupancy", [2, 6, 20])
    assert 0 < np.abs(few - exact).max() < 5e-4


@pytest.mark.parametrize("clock", CLOCKS)
def test_the_matrices_multiply_to_the_occupancy(clock):
    fit = fitted(clock, life_table=True)
    table = fit.transitions(0.5, 20.2)
    assert list(table.columns) == ["draw", "group", "time", "from", "to", "probability"]
    matrices, shares = table["probability"].to_numpy().reshape(40, 2, 41, 3, 3), [np.tile([1.0, 0, 0], (40, 2, 1))]
    for cycle in range(41):
        shares.append(np.einsum("dgs,dgst->dgt", shares[-1], matrices[:, :, cycle]))
    assert (matrices >= 0).all() and (matrices[..., 2, 2] == 1).all() and not matrices[..., 1, 0].any()
    assert_allclose(np.stack(shares[1:], axis=-1), flat(fit.draws("occupancy", table["time"].unique())), atol=1e-3)


def test_states_may_be_visited_again():
    rng, rows = np.random.default_rng(3), []
    for subject in range(60):
        entry, state = 0.0, "home" if subject % 4 else "ward"
        while entry < 10:
            time, other = (
                entry + rng.exponential(2 if state == "home" else 0.1),
                {"home": "ward", "ward": "home"}[state],
            )
            rows.append((subject, entry, min(time, 10), state, other if time < 10 else "censored"))
            entry, state = time, other
    fit = quick_fit(pd.DataFrame(rows, columns=["id", "entry", "time", "state", "event"]), **SMOOTH)
    grid, shares = np.linspace(0, 8, 801), np.array([0.0, 1.0])
    out, back = (
        np.diff(fit.draws("cumulative_hazard", grid, transition=m)[0, 0, 0]) for m in ("home -> ward", "ward -> home")
    )
    for a, b in zip(out, back, strict=True):
        shares = shares @ expm([[-a, a], [b, -b]])
    assert_allclose(fit.draws("occupancy", 8, start="ward")[0, 0, 0, :, 0], shares, atol=1e-3)
    assert fit.occupancy(0, state="ward")["estimate"].item() == pytest.approx(0.25, abs=3 * 0.056 / np.sqrt(40))
    assert "time in ward" in str(fit)
    with pytest.raises(es.DataError, match="none is final"):
        fit.survival()


def test_causes_are_the_case_with_one_starting_state():
    first = rows_of("forward").query("state == 'well'")
    states = quick_regress(first, "age", group="arm", **SMOOTH)
    causes = quick_regress(first, "age", group="arm", censored="censored", baseline="smooth", draws=20)
    assert causes.states == ("event-free", "ill", "dead") and states.causes == ()
    for fit in (states, causes):
        incidence = causes.draws("incidence", [1, 7], cause="ill")
        assert_allclose(fit.draws("occupancy", [1, 7], state="ill"), incidence, atol=3e-4)


@pytest.mark.parametrize("formula", [None, "age"])
def test_causes_take_a_life_table_and_a_projection(formula):
    first = rows_of("forward").query("state == 'well'")
    options = {"group": "arm", "censored": "censored", "baseline": "smooth", "draws": 20, "background": TABLE}
    function, given = (quick_fit, [first]) if formula is None else (quick_regress, [first, formula])
    with pytest.raises(es.DataError, match=r"which of 'ill', 'dead'.*death="):
        function(*given, **options)
    fit, times = function(*given, death="dead", **options).project(0, wane=(10, 15)), [3, 12, 30]
    incidences = [fit.draws("incidence", times, cause=cause) for cause in fit.causes]
    assert_allclose(sum(incidences) + fit.draws("survival", times), 1, atol=1e-6)
    assert_allclose(np.stack(incidences, axis=3), fit.draws("occupancy", times)[:, :, :, 1:], atol=2e-3)
    hazards = fit.draws("hazard", 16, cause="ill", newdata=formula and {"arm": [0, 1], "age": 60})
    assert_allclose(hazards[:, :, 0], hazards[:, :, 1])


def test_a_saved_fit_gives_the_same_answers(tmp_path):
    fit = fitted("reset", life_table=True).project(0, wane=(10, 15))
    again = es.load(fit.save(tmp_path / "fit"))
    pd.testing.assert_frame_equal(again.time_in_state([5, 30]), fit.time_in_state([5, 30]))
    assert str(again) == str(fit)


def test_the_summary_and_the_effects_name_the_transitions():
    fit, rows = fitted("forward"), rows_of("forward")
    assert fact(fit, "moves well -> ill") == rows.query("event == 'ill'").groupby("arm").size().tolist()
    assert fact(fit, "n") == [150, 150] and sum(fact(fit, "events")) == (rows["event"] == "dead").sum()
    own = fit.effects().query("transition == 'ill -> dead'").reset_index(drop=True)
    pd.testing.assert_frame_equal(fit.effects(transition=MOVES[2]), own)
    assert set(fit.check()["transition"].dropna()) == {" -> ".join(move) for move in MOVES}
    residuals = fit.residuals(transition=MOVES[2])
    assert not residuals[rows["state"] == "well"].any() and abs(residuals.sum()) < 3 * np.sqrt(150 / 10)


def test_a_subjects_likelihood_is_that_of_its_moves():
    result, rows = fitted("reset")._result, rows_of("reset")
    row = int(np.flatnonzero((rows["state"] == "ill") & (rows["event"] == "dead"))[0])
    stay, who = rows["time"][row] - rows["entry"][row], {"newdata": rows.iloc[[row]], "transition": MOVES[2]}
    expected = np.log(fitted("reset").draws("hazard", stay, **who)) - fitted("reset").draws(
        "cumulative_hazard", stay, **who
    )
    assert_allclose(
        result.model.log_likelihood(result.fitted_data, np.array([row])).ravel(), expected.ravel(), atol=1e-3
    )
    assert without_states(result.data).exact.sum() == (rows["event"] == "dead").sum()


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("function", [es.fit, es.regress])
@pytest.mark.parametrize("baseline", ["smooth", pytest.param("mixture", marks=pytest.mark.slow)])
def test_a_transition_seen_once_and_never_in_one_arm(clock, function, baseline):
    rows = rows_of("forward").query("id < 120")
    ill = rows.query("state == 'ill' and arm == 0 and event == 'dead'")["id"].iloc[0]
    rows = rows[(rows["id"] == ill) | ~rows["id"].isin(rows.query("event == 'ill'")["id"])]
    fit, said = warnings_of(function, rows, group="arm", clock=clock, iterations=50, **SMOOTH | {"baseline": baseline})
    assert "Transition 'ill -> dead' has only 1 event, and no events in" in said
    table = fit.occupancy([1, 5])
    assert (
        len(table) == 12
        and table["estimate"].between(0, 1).all()
        and table.query("state == 'ill'")["estimate"].max() < 0.1
    )


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda fit: fit.occupancy(start="dead"), "Nobody leaves"),
        (lambda fit: fit.occupancy(state="il"), "There is no state 'il'"),
        (lambda fit: fit.hazard(transition=("ill", "well")), "There is no transition 'ill -> well'"),
        (lambda fit: fit.incidence(), "transition="),
        (lambda fit: fit.contrast("survival", state="ill"), "state and start are for"),
        (lambda fit: fit.time_in_state(np.inf, state="dead"), "infinite"),
        (lambda fit: fit.validate(rows_of("forward")), "states"),
    ],
)
def test_refusals(ask, message):
    with pytest.raises(es.DataError, match=message):
        ask(fitted("forward"))


def test_the_plots_show_the_tables():
    from matplotlib.figure import Figure

    fit = fitted("forward")
    ax = fit.plot("occupancy", Figure().subplots(), times=[1, 4], state="ill", overlay=True)
    solid = [line.get_ydata() for line in ax.lines if line.get_label().startswith("ill")]
    assert_allclose(np.ravel(solid), fit.occupancy([1, 4], state="ill")["estimate"])
    assert "Aalen-Johansen" in ax.get_legend_handles_labels()[1]
    ax = fit.plot("difference", Figure().subplots(), quantity="time_in_state", times=[4], state="ill")
    (points,) = [line for line in ax.lines if line.get_marker() == "o"]
    assert_allclose(points.get_ydata(), fit.contrast("time_in_state", 4, state="ill")["estimate"])
    panels = fit.plot("states", Figure().subplots(1, 2))
    assert panels[0].get_legend_handles_labels()[1] == ["dead", "ill", "well"]


@pytest.mark.slow
def test_the_command_line_and_the_report(tmp_path, capsys):
    from erlangsurv._fronts.cli import main

    trial = "pfs,p,os,d,arm\n" + "".join(
        f"{1 + i / 7},{i % 2},{2 + i / 5},{int(i % 3 > 0)},{i % 4 // 2}\n" for i in range(60)
    )
    (tmp_path / "trial.csv").write_text(trial)
    flags = "--illness-death pfs p os d --group arm --clock reset --draws 50 --seed 1 --times 2 5 --cycle 1 --horizon 3"
    assert main(["regress", str(tmp_path / "trial.csv"), *flags.split(), "--out", str(tmp_path)]) == 0
    fit, curves = es.load(tmp_path / "fit.erlangsurv"), pd.read_csv(tmp_path / "curves.csv")
    assert_allclose(curves.query("quantity == 'occupancy'")["estimate"], fit.occupancy([2, 5])["estimate"])
    assert set(curves["transition"].dropna()) == {"well -> ill", "well -> dead", "ill -> dead"}
    assert len(pd.read_csv(tmp_path / "transitions.csv")) == 200 * 2 * 3 * 9
    assert "30 had illness censored" in capsys.readouterr().out
    assert "<h2>States</h2>" in (tmp_path / "report.html").read_text()


def in_r(rows, code):
    """`code` sees the rows as `d`, with a factor status."""
    need_r()
    from rpy2 import robjects

    text = io.StringIO()
    rows.to_csv(text, index=False)
    robjects.globalenv["text"] = text.getvalue()
    status = "d$event <- relevel(factor(d$event), 'censored')"
    return r_numbers(f"d <- read.csv(text = text); {status}; d$state <- factor(d$state); {code}")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "arm", "others", "times"),
    [
        ("myeloid", "trt", [], [60, 180, 365, 730, 1460]),
        ("colon", "rx", ["node4"], [0.5, 1, 2, 4, 7]),
        ("mgus2", "sex", ["age"], [12, 60, 120, 180, 240]),
    ],
)
def test_against_survfit_and_coxph(study, arm, others, times):
    rows = getattr(state_truth, study)()
    rows[arm] = rows[arm].astype(str)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", es.FitWarning)
        options = COLUMNS | {"group": arm, "seed": 1, "progress": False}
        curves = es.fit(rows, baseline="smooth", **options)
        ratios = es.regress(rows, " + ".join(others) or None, varying=False, smooth=False, **options)
    columns = ", ".join(f"'{state}'" for state in curves.states)
    survfit = f"survfit(Surv(entry, time, event) ~ {arm}, d, id = id, istate = state)"
    code = f"s <- summary({survfit}, times = c{tuple(times)}); k <- match(c({columns}), s$states)"
    shape = (2, len(curves.states), len(curves.groups), len(times))
    shares, errors = in_r(rows, f"{code}; c(s$pstate[, k], s$std.err[, k])").reshape(shape).swapaxes(1, 2)
    gaps = curves.occupancy(times)["estimate"].to_numpy().reshape(shares.shape) - shares
    # Where nobody is in a state the standard error is 0, and one subject stands in for it.
    assert (np.abs(gaps) < 2 * np.maximum(errors, len(curves.groups) / rows["id"].nunique())).all()
    steps, values = occupancy_steps(curves._result.cohort.observed_groups()[0])
    assert_allclose(values[:, np.searchsorted(steps, times, side="right") - 1], shares[0], atol=1e-9)
    for label, effects in ratios.effects().groupby("transition"):
        source, target = label.split(" -> ")
        if ((rows["state"] == source) & (rows["event"] == target)).sum() >= 10:
            terms = " + ".join([arm, *others])
            cox = f"m <- coxph(Surv(entry, time, event == '{target}') ~ {terms}, d, subset = state == '{source}')"
            logs, errors = in_r(rows, f"{cox}; c(coef(m), sqrt(diag(vcov(m))))").reshape(2, -1)
            assert (np.abs(np.log(effects["estimate"]) - logs) < errors / 2).all(), label


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_state_that_cannot_be_reached_stays_empty(clock):
    for quantity in ("occupancy", "time_in_state"):
        assert not fitted(clock).draws(quantity, [1, 5], start="ill", given=1, state="well").any()

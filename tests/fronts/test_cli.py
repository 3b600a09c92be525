import inspect

import pandas as pd
import pytest

import erlangsurv as es
from erlangsurv._fronts import cli
from tests.support import quick_fit


@pytest.fixture
def trial(tmp_path):
    frame = es.datasets.load_gastric()
    frame = frame.assign(
        event=frame["event"] + 1,
        group=frame["group"].map({"Chemotherapy": "=1+1", "Chemotherapy+Radiation": "<b>é$x$"}),
    )
    frame.to_csv(tmp_path / "trial.csv", index=False, sep=";")
    return tmp_path / "trial.csv"


def test_fit_equals_the_api_and_writes_its_files(trial, tmp_path, capsys):
    arguments = [
        "--group",
        "group",
        "--event-value",
        "2",
        "--seed",
        "1",
        "--prior",
        '{"alpha": [3, 1]}',
        "--times",
        "100",
        "700",
    ]
    assert cli.main(["fit", str(trial), *arguments, "--out", str(tmp_path / "out")]) == 0
    fit = es.fit(trial, group="group", event_value=2, seed=1, prior=es.Prior(alpha=(3, 1)))
    assert capsys.readouterr().out.startswith(str(fit)) and str(es.load(tmp_path / "out" / "fit.erlangsurv")) == str(
        fit
    )
    curves = pd.read_csv(tmp_path / "out" / "curves.csv", encoding="utf-8-sig").query("quantity == 'hazard'")
    assert curves["estimate"].tolist() == pytest.approx(fit.hazard([100, 700])["estimate"].tolist())
    assert curves["group"].unique().tolist() == ["<b>é$x$", "'=1+1"]
    assert "'=1+1,events,37" in (tmp_path / "out" / "summary.csv").read_text("utf-8-sig")
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "&lt;b&gt;é$x$" in page and "<b>" not in page and "http" not in page.split("base64")[0]
    assert all(word in page for word in ("Contrasts", "Diagnostics", "not proportional", "<td>seed</td><td>1</td>"))


def test_every_argument_of_fit_is_a_flag():
    names = set(inspect.signature(es.fit).parameters) - {"data", "unknown"}
    assert {f"--{name.replace('_', '-')}" for name in names} <= set(cli._flags())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "with --event-value"),
        (["--event", "dead"], "pass --event none"),
        (["--event", "none", "--prior", "{oops"], "JSON"),
        (["--event", "none", "--times", "-1"], "none negative"),
        (["--grop", "x"], "Did you mean '--group'"),
        (["--chains", "many"], "--chains"),
    ],
)
def test_bad_input_exits_with_2(trial, arguments, message, capsys):
    with pytest.raises(SystemExit) as exit:
        raise SystemExit(cli.main(["fit", str(trial), *arguments]))
    output = capsys.readouterr()
    assert exit.value.code == 2 and message in output.err and "Traceback" not in output.err and not output.out


def test_the_data_are_never_overwritten(trial, capsys):
    source = trial.rename(trial.with_name("summary.csv"))
    assert cli.main(["fit", str(source), "--out", str(source.parent)]) == 2
    assert "overwrite" in capsys.readouterr().err


def test_covariates_and_warnings(trial, tmp_path, capsys):
    arguments = ["--event-value", "2", "--covariates", "group", "--iterations", "150", "--out", str(tmp_path)]
    assert cli.main(["fit", str(trial), *arguments]) == 0
    output = capsys.readouterr()
    assert "ratio of median times" in output.out and "warning" in output.err and "--iterations" in output.err
    assert 'class="warning"' in (tmp_path / "report.html").read_text("utf-8")


QUICK = ["--event-value", "2", "--iterations", "20", "--seed", "1"]


def test_a_second_run_removes_the_first_ones_tables_and_no_one_elses(trial, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("erlangsurv._fronts.report.png", lambda *_: b"")
    out = tmp_path / "out"
    first = ["regress", str(trial), "group", *QUICK, "--cycle", "5000", "--horizon", "14610", "--residuals"]
    assert cli.main([*first, "--out", str(out)]) == 0
    assert ">14,610<" in (out / "report.html").read_text("utf-8")
    residuals = pd.read_csv(out / "residuals.csv", encoding="utf-8-sig")
    assert residuals["deviance"].tolist() == pytest.approx(es.load(out / "fit.erlangsurv").residuals("deviance"))
    assert cli.main(["validate", str(out / "fit.erlangsurv"), str(trial), "--out", str(out)]) == 0
    (out / "curves.png").write_bytes(b"my own picture")
    capsys.readouterr()
    assert cli.main(["fit", str(trial), *QUICK, "--out", str(out)]) == 0
    said, kept = capsys.readouterr(), {"fit.erlangsurv", "summary.csv", "curves.csv", "report.html", "curves.png"}
    assert {path.name for path in out.iterdir()} == kept
    assert "effects.csv, transitions.csv" in said.out and "curves.png, which this run did not write" in said.err


def test_validate_equals_the_api(tmp_path, capsys):
    liver = es.datasets.load_liver().eval("age = age / 1000 + 1")
    fit, new = es.regress(liver[:200], "age", seed=1, draws=150), liver[200:300]
    new.rename(columns={"time": "months"}).to_csv(tmp_path / "new.csv", sep=";", decimal=",", float_format="%.3f")
    files = [str(fit.save(tmp_path / "fit")), str(tmp_path / "new.csv")]
    assert cli.main(["validate", *files]) == 2 and "no column 'time'" in capsys.readouterr().err
    flags = ["--time", "months", "--times", "12", "24", "--decimal", ",", "--out", str(tmp_path)]
    assert cli.main(["validate", *files, *flags]) == 0
    expected, table = fit.validate(new, [12, 24]), pd.read_csv(tmp_path / "validation.csv")
    pd.testing.assert_frame_equal(table.drop(columns="concordance"), expected.table)
    assert capsys.readouterr().out.startswith(str(expected))
    assert table["concordance"][1] == pytest.approx(expected.concordance)


def test_validate_takes_dates(tmp_path, capsys):
    rows, start = es.datasets.load_gastric(), pd.Timestamp("2001-01-01")
    dated = rows.assign(start=start, end=start + pd.to_timedelta(rows["time"], "D")).drop(columns="time")
    dated.to_csv(tmp_path / "new.csv")
    fit = quick_fit(rows.assign(time=dated["end"] - start), group="group")
    files = [str(fit.save(tmp_path / "fit")), str(tmp_path / "new.csv")]
    assert cli.main(["validate", *files, "--dates", "start", "end", "--times", "400"]) == 0
    assert capsys.readouterr().out.startswith(str(fit.validate(rows, 400)))

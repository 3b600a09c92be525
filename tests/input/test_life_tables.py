"""Life tables and registry counts, as users bring them."""

import numpy as np
import pandas as pd
import pytest

import erlangsurv as es
from erlangsurv._fronts.cli import main
from erlangsurv._input.reading import Layout, read_observations
from erlangsurv._model.expected import in_registry
from tests.support import quick_fit, quick_regress, warnings_of

DATA = pd.DataFrame({"time": np.linspace(0.5, 9, 20), "event": [1, 0] * 10, "age": 82.0, "sex": "female", "arm": "a"})
TABLE = pd.DataFrame({"age": [0, 1, 50, 85] * 2, "sex": list("FFFFMMMM"), "hazard": [0.004, 0.001, 0.01, 0.1] * 2})
TABLE.loc[4:, "hazard"] *= 2
COUNTS = pd.DataFrame({"start": [9, 10], "stop": [10, 11], "n": [50, 40], "survivors": [45, 30], "arm": "a"})


def fit_with(table=TABLE, data=DATA, **columns):
    return quick_fit(data, background=es.Background(table, **{"age": "age", "sex": "sex"} | columns), iterations=10)


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        TABLE[::-1].rename(columns=str.title),
        TABLE.assign(age=["<1", "1-49", "50 to 84", "85+"] * 2),
        TABLE.assign(qx=-np.expm1(-TABLE["hazard"])).drop(columns="hazard"),
    ],
    ids=["plain", "reordered", "bands", "qx"],
)
def test_tables_that_mean_the_same(table, tmp_path):
    table.to_csv(tmp_path / "table.csv", index=False, sep=";", decimal=",")
    for source in (table, tmp_path / "table.csv"):
        fit = fit_with(source)
        gap = fit.cumulative_hazard(40)["estimate"] - fit.cumulative_hazard(40, part="excess")["estimate"]
        assert gap.item() == pytest.approx(3 * 0.01 + 37 * 0.1)
    assert "nearest rate carries on after age 85" in str(fit)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"data": DATA.assign(sex=2)}, r"values 2.*sexes are 'F'.*'M'"),
        ({"data": DATA.assign(age=82 * 365.25)}, "in days"),
        ({"data": DATA.assign(age=82 * 12)}, "in months"),
        ({"data": DATA.assign(time=DATA["time"] * 365.25)}, "unit='days'"),
        ({"data": DATA.assign(age=[np.nan] + [70] * 19)}, "missing"),
        ({"table": TABLE.assign(age=TABLE["age"] * 365)}, "in days"),
        ({"table": TABLE.assign(hazard=TABLE["hazard"] * 1000)}, "each 1,000"),
        ({"table": TABLE.assign(hazard=TABLE["hazard"] * 1e5)}, "each 100,000"),
        ({"table": TABLE[:-1]}, "no row for age 85, sex 'M'"),
        ({"table": pd.concat([TABLE, TABLE])}, "one row for each"),
        ({"table": TABLE.rename(columns={"hazard": "lx"})}, "'hazard' or 'qx'"),
        ({"sex": None}, "rates by sex"),
    ],
)
def test_a_slip_is_named(options, message):
    with pytest.raises(es.DataError, match=message):
        fit_with(**options)


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        (COUNTS.assign(survivors=[45, 41]), r"more survivors than n.*41"),
        (COUNTS.assign(arm=["a", "c"]), r"group that the data lack.*'c'"),
        (COUNTS.assign(stop=[10, 10]), "not after the start"),
        (COUNTS.assign(start=[3287, 3652], stop=[3652, 4018]), "one unit"),
        (COUNTS.drop(columns="arm"), "arm"),
    ],
)
def test_a_slip_in_the_counts_names_its_row(counts, message):
    with pytest.raises(es.DataError, match=f"In the external counts.*{message}"):
        quick_fit(DATA.assign(arm=list("aabb") * 5), group="arm", external=counts)


def test_counts_are_intervals_with_entry_and_weights():
    rows = pd.DataFrame({"entry": [9, 10] * 2, "time": [9, 10, 10, 11], "upper": [10, 11, np.inf, np.inf]})
    own = DATA[["time"]].assign(entry=0, upper=DATA["time"].where(DATA["event"] == 1, np.inf), w=1)
    rows = pd.concat([own, rows.assign(w=[5, 10, 45, 30])])
    direct = quick_fit(rows, event=None, time_upper="upper", entry="entry", weights="w", resolution=0)
    np.testing.assert_allclose(
        quick_fit(DATA, external=COUNTS, resolution=0).draws("survival", [3, 11]), direct.draws("survival", [3, 11])
    )


AGES = np.arange(0, 105, 5)
# About the death rates of the longest-lived women.
LOW = np.exp(-12.2 + 0.11 * (AGES + 2.5))


def hazards(table, **options):
    return es.Background(table, **{"age": "age"} | options)._table.rates.ravel()


def read(data, table=TABLE, background=(), **layout):
    background = es.Background(table, **{"age": "age", "sex": "sex"} | dict(background))
    return read_observations(data, Layout(background=background, **layout))


def background_hazard(fit, time, **options):
    return (
        fit.cumulative_hazard(time, **options).estimate - fit.cumulative_hazard(time, part="excess", **options).estimate
    ).to_numpy()


def test_chances_over_five_years_do_not_pass_as_yearly():
    table = pd.DataFrame({"age": AGES, "qx": -np.expm1(-5 * LOW)})
    with pytest.raises(es.DataError, match="name that column 'nqx'"):
        hazards(table)
    for oldest in (70, 85):
        with pytest.warns(es.DataWarning, match="name that column 'nqx'"):
            hazards(table[table["age"] <= oldest].assign(qx=lambda rows: rows["qx"] * 1.1))
    yearly = table.assign(qx=-np.expm1(-LOW))
    for same in (table.rename(columns={"qx": "nqx"}), table.assign(mx=LOW), yearly, yearly.assign(mx=LOW)):
        np.testing.assert_allclose(hazards(same), LOW)
    np.testing.assert_allclose(hazards({"age": AGES, "mx": LOW}), LOW)


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("age;qx", "{0};{2}"),
        ("Period life table, 2020, all persons\nSource: an office\n\nAge,mx,qx", "{0},0.5,{1}"),
        (
            "Ruritania, Life tables (period 1x1), Total\tLast modified: 1 May 2020\n\n  Year  Age  qx  lx  Lx",
            "  2000  {0}  {1}  9  8",
        ),
    ],
)
def test_a_file_is_laid_out_as_any_other(tmp_path, header, line):
    chances = [f"{0.0001 * 1.08**age:.5f}" for age in range(101)]
    rows = [line.format(age if age < 100 else "100+", q, q.replace(".", ",")) for age, q in enumerate(chances)]
    (tmp_path / "table.txt").write_text("\n".join([header, *rows]))
    np.testing.assert_allclose(-np.expm1(-hazards(tmp_path / "table.txt")), np.array(chances, dtype=float))


def test_no_part_of_a_table_is_chosen_in_silence(tmp_path):
    women = TABLE[:4].drop(columns="sex")
    with pd.ExcelWriter(tmp_path / "periods.xlsx") as book:
        for period in ("1990", "2020"):
            women.to_excel(book, sheet_name=period, index=False)
    with pytest.raises(es.DataError, match="sheets '1990', '2020'"):
        hazards(tmp_path / "periods.xlsx")
    pd.concat([women, women], axis=1).to_csv(tmp_path / "both.csv", index=False)
    wide = women.rename(columns={"hazard": "hazard_female"}).assign(hazard_male=0.1)
    for table in (tmp_path / "both.csv", pd.read_csv(tmp_path / "both.csv"), wide):
        with pytest.raises(es.DataError, match="side by side"):
            hazards(table)


def test_one_sex_s_rates_do_not_serve_for_all_in_silence(tmp_path):
    (tmp_path / "men.csv").write_text("Life table, Males\n" + TABLE[4:].drop(columns="sex").to_csv(index=False))
    DATA.to_csv(tmp_path / "data.csv")
    for table in (TABLE[4:], tmp_path / "men.csv"):
        for data in (DATA, tmp_path / "data.csv"):
            with pytest.warns(es.DataWarning, match="alone.*column 'sex' has 'female'"):
                read(data, table, {"sex": None})
        assert "serve for everyone" in str(read(DATA.assign(sex="m"), table, {"sex": None}).record)
        assert "everyone's sex is male" in str(read(DATA, table, {"sex": "male"}).record)
    with pytest.warns(es.DataWarning, match="say so with sex='M'"):
        read(DATA.drop(columns="sex"), TABLE[4:], {"sex": None})


def test_an_empty_column_is_no_column():
    assert hazards(TABLE[:4].assign(sex=None, year=np.nan)).tolist() == TABLE["hazard"][:4].tolist()


def test_one_wild_rate_is_not_taken_for_a_unit():
    table = pd.DataFrame({"age": np.arange(111), "hazard": 3e-5 * np.exp(0.095 * np.arange(111))})
    assert hazards(table.assign(hazard=table["hazard"].mask(table["age"] == 106, 6)))[106] == 6
    with pytest.raises(es.DataError, match="is 6 at age 50, which is too high"):
        hazards(table.assign(hazard=table["hazard"].mask(table["age"] == 50, 6)))


@pytest.mark.parametrize("youngest", [20, 70])
def test_age_as_the_time_scale(youngest):
    data = DATA.assign(age=youngest + np.arange(20), time=youngest + np.arange(20) + DATA["time"])
    with pytest.raises(es.DataError, match=r"ages themselves.*age=0"):
        read(data, entry="age")
    assert not read(data, background={"age": 0}, entry="age").people.places[:, 0].any()


@pytest.mark.parametrize("layout", [{"id": "who"}, {}])
def test_ages_and_years_that_move_on_with_the_rows_count_once(layout):
    start, born = np.tile([0, 2.5, 4], 5), np.repeat([50.0, 61, 72, 55, 80], 3)
    rows = pd.DataFrame({"who": born, "start": start, "time": np.tile([2.5, 4, 7], 5), "event": [0, 0, 1] * 5})
    table = pd.concat([TABLE.assign(year=1990), TABLE.assign(year=2000)])
    for moved in (start, 0):
        data = rows.assign(age=born + moved, year=1995 + moved, sex="F")
        found = read(data, table, {"year": "year"}, entry="start", **layout)
        np.testing.assert_allclose(found.people.places, np.column_stack([born, 0 * born, 0 * born + 1995]))
        assert ("taken back to time 0" in str(found.record)) == np.any(moved)
    with pytest.warns(es.DataWarning, match="differs between the rows of a subject"):
        read(rows.assign(age=born - 3 * start, sex="F"), entry="start", id="who")


def test_subjects_who_outlive_the_table():
    data = pd.DataFrame({"time": 5.0 + np.arange(200) / 100, "event": np.arange(200) % 10 == 0})
    background = es.Background({"age": [0], "hazard": [0.1]}, age=70)
    said = warnings_of(es.fit, data, background=background, iterations=20)[1]
    assert "had 20 events, where it alone would give 120" in said and "ratio=0.17" in said


@pytest.mark.parametrize("noun", ["cause", "transition"])
def test_other_events_do_not_hide_that_the_table_is_outlived(noun):
    """Of 200, half fall ill at about time 6 and soon die. Only 20 die without illness, in 1,199 years."""
    number = np.arange(200)
    first, ill, died = 5.0 + number / 100, number % 2 == 1, number % 10 == 0
    if noun == "cause":
        data, options = {"time": first, "event": np.select([ill, died], ["ill", "dead"], "censored")}, {}
    else:
        trial = {"first": first, "ill": ill, "last": first + ill * number / 100, "died": ill | died}
        data = es.illness_death(trial, illness=("first", "ill"), death=("last", "died"))
        options = {"state": "state", "id": "id", "entry": "entry"}
    options |= {"background": es.Background({"age": [0], "hazard": [0.1]}, age=70), "death": "dead"}
    said = warnings_of(es.fit, data, censored="censored", iterations=20, **options)[1]
    assert f"had 20 events of {noun}" in said and "where it alone would give 120" in said


def test_a_column_s_name_in_another_case_is_the_same_column(tmp_path):
    DATA.assign(sex=["F", "F", "M", "M"] * 5).rename(columns=str.title).to_csv(tmp_path / "data.csv")
    fit = quick_regress(
        tmp_path / "data.csv", group="Sex", background=es.Background(TABLE, age="AGE", sex="sex"), iterations=10
    )
    np.testing.assert_allclose(background_hazard(fit, 2), [0.02, 0.04], rtol=1e-3)


def test_a_registry_s_own_age_is_used_beside_the_trial_s_sexes(tmp_path):
    data, counts = DATA.assign(age=55, sex=list("FMMM") * 5), COUNTS.assign(Age=85)
    alive = [0.25 * np.exp(-0.1 * time) + 0.75 * np.exp(-0.2 * time) for time in (9, 10, 11)]
    fit = quick_fit(data, background=es.Background(TABLE, age="age", sex="sex"), external=counts, iterations=10)
    for each in (fit, es.load(fit.save(tmp_path / "fit"))):
        np.testing.assert_allclose(in_registry(each._result.data), -np.diff(np.log(alive)))
        assert "trial's mix of sex." in " ".join(str(each).split())


def test_a_ratio_and_one_value_for_everyone(tmp_path):
    table = pd.concat([TABLE.assign(year=1990), TABLE.assign(year=2000, hazard=TABLE["hazard"] / 2)])
    background = es.Background(table, age=84, sex="male", year="1998-01-01", ratio=1.5)
    fit = quick_regress(DATA[["time", "event"]].assign(x=np.arange(20) % 3), "x", background=background, iterations=10)
    for each in (fit, es.load(fit.save(tmp_path / "fit"))):
        assert background_hazard(each, 3, newdata={"x": 1}) == pytest.approx([1.5 * (0.02 + 0.2 + 0.1)])
        assert "1.5 times the life table's" in " ".join(str(each).split())


def test_a_ratio_and_one_value_on_the_command_line(tmp_path):
    DATA[["time", "event"]].to_csv(tmp_path / "data.csv"), TABLE.to_csv(tmp_path / "table.csv")
    flags = f"--age 60 --sex F --ratio 2.5 --iterations 10 --power 1 --scales 1 --seed 1 --out {tmp_path / 'out'}"
    assert main(["fit", str(tmp_path / "data.csv"), "--background", str(tmp_path / "table.csv"), *flags.split()]) == 0
    assert background_hazard(es.load(tmp_path / "out" / "fit.erlangsurv"), 4) == pytest.approx([2.5 * 0.01 * 4])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ratio": 0}, "ratio must be a number above 0"),
        ({"ratio": "smr"}, "ratio must be a number"),
        ({"age": 25000}, "cannot take the age 25000.*in days"),
        ({"age": np.nan}, "cannot take the age nan"),
        ({"sex": 2}, "cannot take the sex 2.*'F', 'M'"),
        ({"sex": "sxe"}, "no column 'sxe'.*Did you mean 'sex'"),
        ({"age": DATA["age"]}, "name of a column"),
    ],
)
def test_a_bad_value_for_everyone(options, message):
    with pytest.raises(es.DataError, match=message):
        read(DATA, background=options)

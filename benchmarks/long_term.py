"""Registries, life tables and cure: beside published figures and Pohar Perme's estimate, in simulation, and timed."""

import numpy as np
import pandas as pd

import erlangsurv as es
from benchmarks.common import in_parallel, liver_seconds, machine, quiet_fit, quiet_regress, replicates, show, timed
from tests.support import r_numbers, shared_file

_POHAR_PERME = """library(relsurv)
fit <- rs.surv(Surv(time, cens) ~ 1, rdata, slopop, rmap = list(age = age * 365.241))
s <- summary(fit, times = 365.25 * c(1, 2, 5, 8, 10)); c(s$surv, s$std.err)"""


def interval(table: pd.DataFrame) -> str:
    return "{estimate:.2f} ({lower:.2f} to {upper:.2f})".format(**table.iloc[0])


def cetuximab() -> None:
    """The counts and the life table are those that Jackson's survextrap uses."""
    trial, registry = pd.read_csv(shared_file("cetux.csv")), pd.read_csv(shared_file("cetux_seer.csv"))
    control, background = trial.query("treat == 'Control'"), es.Background(shared_file("cetux_bh.csv"))
    both = {"external": registry, "background": background}
    rows = [
        [name, interval(quiet_fit(control, "years", "d", seed=1, **options).rmst(years)), theirs, ""]
        for name, options, years, theirs in (
            ("control, trial alone, 5 years", {}, 5, "2.88 (2.63 to 3.14)"),
            ("control, with the registry, 20 years", {"external": registry}, 20, "5.77 (5.03 to 6.60)"),
            ("control, with the registry and life table, 40 years", both, 40, "6.21 (5.38 to 7.14)"),
        )
    ]
    arms = {"time": "years", "event": "d", "group": "treat", **both}
    models = {"fit": lambda seed: quiet_fit(trial, seed=seed, **arms)}
    models["regress"] = lambda seed: quiet_regress(trial, varying=False, smooth=False, seed=seed, **arms)
    runs = {name: [timed(model, seed) for seed in range(1, 6)] for name, model in models.items()}
    for name, wane, theirs in (
        ("cetuximab's gain at 20 years, with both", None, "1.04 (-0.32 to 2.52)"),
        ("the same, waning from year 5 to 20", (5, 20), "0.99"),
        ("the same, waning from year 5 to 6", (5, 6), "0.79"),
    ):
        fits = [own[0][0].project("Control", wane) for own in runs.values()]
        groups, regression = (interval(fit.contrast("rmst", 20, reference="Control")) for fit in fits)
        rows.append([name, groups, theirs, regression])
    table = pd.DataFrame(rows, columns=["RMST in years", "`fit`", "survextrap", "`regress`, proportional"])
    show("Cetuximab", table.iloc[:, [0, 2, 1, 3]])
    timings = [
        [f"cetuximab with both, `{name}`", all(fit.converged for fit, _ in own), np.median([s for _, s in own])]
        for name, own in runs.items()
    ]
    speed([*timings, *registry_times()])


def slovenia() -> pd.DataFrame:
    """relsurv's slopop, with its daily rates made yearly."""
    years = r_numbers("dimnames(relsurv::slopop)$year")
    cells = pd.MultiIndex.from_product([[1, 2], years, range(104)], names=["sex", "year", "age"])
    return cells.to_frame(index=False).assign(hazard=365.241 * r_numbers("unclass(relsurv::slopop)"))


def net_survival() -> None:
    columns = {name: r_numbers(f"unclass(relsurv::rdata${name})") for name in ("time", "cens", "age", "sex", "year")}
    data = pd.DataFrame(columns).assign(year=1960 + columns["year"] / 365.25)
    fit = quiet_fit(data, event="cens", background=es.Background(slovenia(), "age", "sex", "year", "days"), seed=1)
    years, (theirs, errors) = np.array([1, 2, 5, 8, 10]), r_numbers(_POHAR_PERME).reshape(2, -1)
    ours = fit.survival(365.25 * years, part="excess")["estimate"]
    table = {
        "years": years,
        "net survival": ours,
        "Pohar Perme": theirs,
        "gap, SE": ((ours - theirs) / errors).round(1),
    }
    show("relsurv's rdata", pd.DataFrame(table))


def registry_times() -> list[list[object]]:
    """Half are cured, and the rest have a log-normal time. The life table is Gompertz's, and improves by year."""
    rng, n = np.random.default_rng(0), 100_000
    cells = pd.MultiIndex.from_product([[0, 1], range(1990, 2021), range(106)], names=["sex", "year", "age"])
    table = cells.to_frame(index=False).eval("hazard = 4e-5 * exp(0.09 * age + 0.4 * sex - 0.015 * (year - 2000))")
    data = pd.DataFrame(
        {"age": rng.uniform(40, 90, n), "sex": rng.integers(0, 2, n), "year": rng.uniform(1995, 2015, n)}
    )
    start = data.eval("4e-5 * exp(0.09 * (age - 0.5) + 0.4 * sex - 0.015 * (year - 2000.5))")
    other = np.log1p(0.075 * rng.exponential(size=n) / start) / 0.075
    times = np.minimum(other, np.where(rng.random(n) < 0.5, np.inf, rng.lognormal(0.3 + (65 - data["age"]) / 80)))
    data = data.assign(time=np.minimum(times, 2020 - data["year"]), event=times < 2020 - data["year"])
    options = {"background": es.Background(table, "age", "sex", "year"), "seed": 1}
    runs = {"fit": timed(quiet_fit, data, **options), "fit(group=)": timed(quiet_fit, data, group="sex", **options)}
    runs["regress(varying=False)"] = timed(quiet_regress, data, "age + sex", varying=False, **options)
    return [[f"100,000 rows with a life table, `{name}`", fit.converged, s] for name, (fit, s) in runs.items()]


def speed(rows: list[list[object]]) -> None:
    table, unit = pd.DataFrame(rows, columns=["model", "converged", "seconds"]), liver_seconds()
    show(f"Speed; a liver fit took {unit:.2f} s ({machine()})", table.assign(**{"liver fits": table["seconds"] / unit}))


def cure_replicate(shape: str, seed: int) -> dict[str, object]:
    """300 subjects, followed for 6 to 12 units of time. By time 6, under 2% of the uncured are left."""
    rng = np.random.default_rng(seed)
    cured = rng.uniform(0.1, 0.6)
    uncured = {"exponential": rng.exponential(1.3, 300), "Weibull": 2.5 * rng.weibull(2, 300)}
    times = np.where(rng.random(300) < cured, np.inf, (uncured | {"log-normal": rng.lognormal(0, 0.8, 300)})[shape])
    limits = rng.uniform(6, 12, 300)
    fit = quiet_fit({"time": np.minimum(times, limits), "event": times < limits}, cure=True, seed=seed, threads=1)
    row = fit.cure_fraction().iloc[0]
    shares = {
        "covered": row["lower"] <= cured <= row["upper"],
        "converged": fit.converged,
        "not flat": row["extrapolated"],
    }
    return {"uncured": shape, "bias": row["estimate"] - cured} | {f"% {key}": 100.0 * x for key, x in shares.items()}


def cure(count: int) -> None:
    shapes = ("exponential", "Weibull", "log-normal")
    cases = [(shape, 10_000 * i + seed) for i, shape in enumerate(shapes) for seed in range(count)]
    table = pd.DataFrame(in_parallel(cure_replicate, cases)).groupby("uncured", sort=False).mean()
    show(f"The cure fraction, in {count} replicates", table.reset_index())
    fit = quiet_fit(shared_file("e1684.csv"), "FAILTIME", "FAILCENS", group="TRT", cure=True, seed=1)
    show("E1684, where smcure gives 0.215 and 0.327", fit.cure_fraction())


def main() -> None:
    count = replicates(60, __doc__)
    net_survival()
    cetuximab()
    cure(count)


if __name__ == "__main__":
    main()

"""The parametric families in `compare`, against lifelines and scipy."""

import lifelines
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import erlangsurv as es
from tests.support import quick_fit

PEERS = {
    "exponential": lifelines.ExponentialFitter,
    "Weibull": lifelines.WeibullFitter,
    "log-normal": lifelines.LogNormalFitter,
    "log-logistic": lifelines.LogLogisticFitter,
    "generalised gamma": lifelines.GeneralizedGammaFitter,
}


@pytest.mark.filterwarnings("ignore")
def test_groups_with_entry_and_weights_agree_with_lifelines():
    rng = np.random.default_rng(1)
    time, entry = 10 * rng.gamma(2, size=400), rng.uniform(0, 10, 400) * (rng.random(400) < 0.5)
    rows = pd.DataFrame({"time": np.minimum(time, 30), "event": time < 30, "entry": entry, "arm": ["a", "b"] * 200})
    rows = rows.assign(n=rng.integers(1, 3, 400)).query("time > entry")
    comparison = es.compare(quick_fit(rows, group="arm", entry="entry", weights="n"), [60])
    table, own = comparison.families.query("group == 'b'").set_index("family"), rows.query("arm == 'b'")
    assert len(table) == 7 and table["aic"].is_monotonic_increasing and "generalised gamma" in str(comparison)
    for name, fitter in PEERS.items():
        peer = fitter().fit(own["time"], own["event"], entry=own["entry"], weights=own["n"])
        assert table.loc[name, "aic"] == pytest.approx(peer.AIC_, abs=0.01)
        assert table.loc[name, "S(60)"] == pytest.approx(peer.predict(60), abs=0.002)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "family"), [("gamma", stats.gamma), ("Gompertz", stats.gompertz)])
def test_many_rows_agree_with_scipy(name, family):
    times = family(0.4, scale=50).rvs(3000, random_state=1)
    best = family.logpdf(times, *family.fit(times, 0.4, floc=0, scale=50)).sum()
    table = es.compare(quick_fit({"time": times}, event=None, iterations=10)).families.set_index("family")
    assert table.loc[name, "log_likelihood"] == pytest.approx(best, abs=0.01)


def test_whole_periods_are_read_as_the_fit_read_them():
    counts = np.random.default_rng(1).geometric(0.2, 300)
    table = es.compare(quick_fit({"time": counts}, event=None), [3]).families.set_index("family")
    assert table.loc["exponential", "S(3)"] == pytest.approx((1 - 1 / counts.mean()) ** 3, abs=1e-4)

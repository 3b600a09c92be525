"""Every kind of fit on plain numba, with bounds checked, against the usual mode. The checked half is a new process."""

import os
import pickle
import subprocess
import sys
import warnings
from functools import partial

import numpy as np
import pytest

from erlangsurv._compiler import mode
from erlangsurv._sampling.convergence import assess
from tests import state_truth
from tests.support import ROOT, quick_fit, quick_regress
from tests.test_contract import DATA, KINDS, SUBJECTS

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("bounds")]

ROWS = DATA.assign(start=DATA["time"] / 4 * (DATA.index % 3 == 0), many=60, pair=DATA.index // 2)
ROWS = ROWS.assign(end=np.where(DATA["event"], DATA["time"] + 20 * (DATA.index % 2), np.inf))
INTERVALS = {"time_upper": "end", "event": None, "entry": "start"}
CASES = {name: (make, whose) for name, (make, whose) in KINDS.items()} | {
    "urn": (partial(quick_fit, group="group", sampler="urn"), {}),
    "tempered": (partial(quick_fit, weights="many"), {}),
    "pilots": (partial(quick_fit, power="auto", scales="auto"), {}),
    "intervals and entry": (partial(quick_fit, **INTERVALS), {}),
    **{
        f"{name}, with intervals and entry": (partial(KINDS[name][0], **INTERVALS), KINDS[name][1])
        for name in ("linear DDP", "hazard regression")
    },
    "frailty": (partial(quick_regress, formula="dose", frailty="age"), SUBJECTS),
    "frailty, with intervals and entry": (partial(quick_regress, formula="dose", frailty="age", **INTERVALS), SUBJECTS),
    "robust": (partial(quick_regress, formula="dose", cluster="pair"), SUBJECTS),
}
CLOCKS = ("forward", "reset")
NAMES = [*CASES, *CLOCKS]


def survival_draws(name):
    """The other answers are asked for only so that their kernels run."""
    make, whose = CASES[name]
    fit = make(ROWS, iterations=400, draws=200)
    str(fit), fit.hazard([0, 150, 5000], **whose), fit.quantile(**whose), fit.mean_residual_life(150), fit.loo()
    fit.forecast([50, 5000])
    return fit.draws("survival", [100, 250])


def occupancy_draws(clock):
    rows = state_truth.simulate(80, clock, seed=1)
    fit = quick_regress(rows, "arm", state="state", id="id", entry="entry", clock=clock, iterations=400, draws=200)
    fit.time_in_state([0, 2, np.inf]), fit.occupancy(4, start="ill", given=1, newdata={"arm": 1})
    fit.forecast([1, 50]), fit.forecast(counts=3)
    return fit.draws("occupancy", [1, 4])


def draws_of(name):
    """As (quantity, chain, draw)."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        draws = occupancy_draws(name) if name in CLOCKS else survival_draws(name)
    return np.moveaxis(draws.reshape(2, 200, -1), 2, 0)


def write_checked(path):
    assert mode.CHECKS_BOUNDS and mode.patches() is None
    with open(path, "wb") as file:
        pickle.dump({name: draws_of(name) for name in NAMES}, file)


@pytest.fixture(scope="module")
def checked(tmp_path_factory):
    path = tmp_path_factory.mktemp("bounds") / "draws"
    program = f"from tests.test_bounds import write_checked; write_checked({str(path)!r})"
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1"}
    done = subprocess.run([sys.executable, "-c", program], env=environment, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return pickle.loads(path.read_bytes())


@pytest.mark.parametrize("name", NAMES)
def test_it_stays_in_bounds_and_agrees_with_the_usual_mode(checked, name):
    """Rounding may differ between the modes, and so part two chains that have the same seed."""
    plain, usual = assess(checked[name]), assess(draws_of(name))
    assert (np.abs(plain["mean"] - usual["mean"]) <= 4.5 * np.hypot(plain["mcse"], usual["mcse"])).all()

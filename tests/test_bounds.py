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
from tests.support import ROOT, quick_fit
from tests.test_contract import DATA, KINDS

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("bounds")]

ROWS = DATA.assign(start=DATA["time"] / 4 * (DATA.index % 3 == 0), many=60)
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
}


def survival_draws(name):
    """As (quantity, chain, draw). The other answers are asked for only so that their kernels run."""
    make, whose = CASES[name]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        fit = make(ROWS, iterations=400, draws=200)
        str(fit), fit.hazard([0, 150, 5000], **whose), fit.quantile(**whose), fit.mean_residual_life(150), fit.loo()
        return np.moveaxis(fit.draws("survival", [100, 250]).reshape(2, 200, -1), 2, 0)


def write_checked(path):
    assert mode.CHECKS_BOUNDS and mode.patches() is None
    with open(path, "wb") as file:
        pickle.dump({name: survival_draws(name) for name in CASES}, file)


@pytest.fixture(scope="module")
def checked(tmp_path_factory):
    path = tmp_path_factory.mktemp("bounds") / "draws"
    program = f"from tests.test_bounds import write_checked; write_checked({str(path)!r})"
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1"}
    done = subprocess.run([sys.executable, "-c", program], env=environment, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return pickle.loads(path.read_bytes())


@pytest.mark.parametrize("name", CASES)
def test_it_stays_in_bounds_and_agrees_with_the_usual_mode(checked, name):
    """Rounding may differ between the modes, and so part two chains that have the same seed."""
    plain, usual = assess(checked[name]), assess(survival_draws(name))
    assert (np.abs(plain["mean"] - usual["mean"]) <= 4.5 * np.hypot(plain["mcse"], usual["mcse"])).all()

"""The paper's five problems, and their posteriors from an independent sampler (reference/posterior.csv)."""

import numpy as np
import pandas as pd

import erlangsurv as es
from erlangsurv._sampling.convergence import assess
from tests.support import ROOT, shared_file

_FOLDER = ROOT / "tests" / "reference"
_GROUPS = {"alpha": (5, 1), "theta": (2, 50), "mu_cov": 10, "sigma": 3}
PRIORS = {
    "bimodal": es.Prior(alpha=(2, 1), zeta=(3, 4), theta=(1, 1), support=(13, 39)),
    "lognormal": es.Prior(alpha=(2, 1), zeta=(3, 1000), theta=(2, 25), support=(1000, 3000)),
    "crossing": es.Prior(support=(1000, 4000), mu_mean=(5, 5.5), **_GROUPS),
    "small_cell": es.Prior(support=(2500, 10000), mu_mean=(6.7, 6.3), **_GROUPS),
    "liver": es.Prior(alpha=(5, 1), zeta=(3, 80), theta=(2, 2), support=(100, 300)),
}


def arguments(name):
    """For `es.fit`, without the prior."""
    if name == "small_cell":
        data = es.datasets.load_small_cell(shared_file("smallcell.csv"))
    else:
        data = es.datasets.load_liver() if name == "liver" else pd.read_csv(_FOLDER / f"{name}.csv")
    return {"data": data, "group": "group" if "group" in data else None}


def as_in_paper(name):
    return arguments(name) | {"prior": PRIORS[name], "resolution": 0, "power": 1}


def reference(name):
    return pd.read_csv(_FOLDER / "posterior.csv").query("problem == @name").reset_index(drop=True)


def draws_like(fit, table):
    """(row, chain, draw) for the rows of a reference table."""
    rows = []
    for row in table.itertuples():
        name = row.quantity.removesuffix("_difference")
        values = fit.draws(name) if np.isnan(row.time) else fit.draws(name, row.time)[..., 0]
        if name != row.quantity:
            values = values[..., 1] - values[..., 0]
        elif values.ndim == 3:
            values = values[..., fit.groups.index(row.group) if fit.groups else 0]
        rows.append(values)
    return np.array(rows, dtype=float)


def errors(fit, name):
    """How far each mean, and the mass beyond each interval's ends, is from the reference, in Monte Carlo errors."""
    table = reference(name)
    draws = draws_like(fit, table)
    ours = assess(draws)
    z = [(ours["mean"] - table["mean"]) / np.hypot(ours["mcse"], table["mcse"])]
    smooth = (table["quantity"] != "M").to_numpy()
    sizes = 1 / np.minimum(ours["ess_tail"], ours["ess_bulk"]) + (table["mcse"] / table["sd"]) ** 2
    for outside in (draws < table["lower"].to_numpy()[:, None, None], draws > table["upper"].to_numpy()[:, None, None]):
        z.append(((outside.mean(axis=(1, 2)) - 0.025) / np.sqrt(0.025 * 0.975 * sizes))[smooth])
    return np.concatenate(z)

# %% [markdown]
# # The paper, reproduced
#
# Does erlangsurv give the results of Li, Lee and Kottas (*Computational Statistics & Data Analysis* 191, 107874, 2024)?
# This page is for readers who have that paper open, and uses its priors, on exact and untransformed times.
# Their simulated samples are not published, so Examples 1 to 3 use new draws and can agree only roughly.
#
# ## What the prior allows (their Figures 1 and 2)

# %%
import os
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.stats import lognorm

import erlangsurv as es

times = np.linspace(0.01, 25, 300)
figure, axes = plt.subplots(3, 3, figsize=(12, 8), layout="constrained")
for column, alpha in enumerate([1, 10, 100]):
    prior = es.sample_prior(fixed={"alpha": alpha, "M": 50, "theta": 0.5, "zeta": 5}, draws=1, seed=2)
    parts = prior.components(0, threshold=0)
    axes[0, column].bar(parts["shape"], parts["weight"])
    axes[0, column].set(title=f"alpha = {alpha}", xlabel="Shape", ylabel="Weight", xlim=(0, 51))
    prior.plot(ax=axes[1, column], times=times)
for ax, (count, theta) in zip(axes[2], [(10, 2), (40, 0.5), (10, 0.5)], strict=True):
    prior = es.sample_prior(fixed={"alpha": 10, "M": count, "theta": theta, "zeta": 5}, draws=5, seed=1)
    prior.plot(ax=ax, times=times).set_title(f"M = {count}, theta = {theta}")
for ax in axes[1:].flat:
    ax.plot(times, np.exp(-times / 5) / 5, "k:")

# %% [markdown]
# A small alpha puts the weight on a few components, and a large one brings the density close to the dotted base
# measure. A small theta allows more detail, and M times theta sets how far the density reaches.
#
# ## Example 1: two modes
#
# Here and below, the black lines are the truth. The second row splits three posterior draws into their components.


# %%
def draw_truth(panels, *parts):
    grid = np.linspace(0.01, panels[0].get_xlim()[1], 300)
    density = sum(weight * lognorm.pdf(grid, sd, scale=np.exp(mean)) for weight, mean, sd in parts)
    survival = sum(weight * lognorm.sf(grid, sd, scale=np.exp(mean)) for weight, mean, sd in parts)
    for panel, values in zip(panels, [density, survival, density / survival], strict=True):
        panel.plot(grid, values, color="black", lw=1)


def as_in_paper(data, group=None, **prior):
    return es.fit(data, group=group, prior=es.Prior(**prior), resolution=0, power=1, seed=1)


first = as_in_paper(es.simulate(1, seed=1), alpha=(2, 1), zeta=(3, 4), theta=(1, 1), support=(13, 39))
draw_truth(first.plot("curves", overlay=False), (0.4, 1, 0.4), (0.6, 2, 0.2))

figure, axes = plt.subplots(1, 3, figsize=(12.6, 3), layout="constrained")
for ax, draw in zip(axes, [500, 1500, 2500], strict=True):
    first.plot("components", ax, draw=draw)

# %% [markdown]
# ## Example 2: censoring of 0%, 12% and 33.5%

# %%
figure, axes = plt.subplots(3, 3, figsize=(12, 8), layout="constrained")
widths = []
for row, share in zip(axes, [0, 0.12, 0.335], strict=True):
    data = es.simulate(2, censoring=share, seed=1)
    second = as_in_paper(data, alpha=(2, 1), zeta=(3, 1000), theta=(2, 25), support=(1000, 3000))
    draw_truth(second.plot("curves", row, overlay=False, times=np.linspace(1, 600, 150)), (1, 5, 0.6))
    widths.append(second.hazard([100, 200, 300]).eval("upper - lower").mean())

# %% [markdown]
# ## Example 3: two groups

# %%
groups = {"group": "group", "alpha": (5, 1), "theta": (2, 50), "mu_cov": 10, "sigma": 3}
third = as_in_paper(es.simulate(3, seed=1), support=(1000, 4000), mu_mean=(5, 5.5), **groups)
panels = third.plot("curves", overlay=False)
draw_truth(panels, (1, 5, 0.6))
draw_truth(panels, (0.4, 5, 0.4), (0.6, 6, 0.2))

# %% [markdown]
# ## The liver data

# %%
liver = as_in_paper(es.datasets.load_liver(), alpha=(5, 1), zeta=(3, 80), theta=(2, 2), support=(100, 300))
liver.plot("curves")

# %% [markdown]
# ## The small-cell trial
#
# This data set is not bundled. The section runs if R's emplik is installed, or if the folder that
# `ERLANGSURV_TRIALS` names holds `smallcell.csv`.

# %%
path = Path(os.environ.get("ERLANGSURV_TRIALS", ".")) / "smallcell.csv"
try:
    trial = es.datasets.load_small_cell(path if path.exists() else None)
except es.DataError as error:
    print(error)
    ahead = dict.fromkeys(["survival", "hazard"], "not run")
else:
    cells = as_in_paper(trial, support=(2500, 10000), mu_mean=(6.7, 6.3), **groups)
    cells.plot("curves", rug=False, overlay=False)
    days, ahead = [100, 300, 500, 700, 1000, 1500], {}
    figure, axes = plt.subplots(1, 2, figsize=(12, 3.4), layout="constrained")
    for ax, (quantity, better) in zip(axes, [("survival", "upper < 0"), ("hazard", "lower > 0")], strict=True):
        cells.plot("difference", ax, quantity=quantity, times=days)
        ahead[quantity] = ", ".join(f"{day:.0f}" for day in cells.contrast(quantity, days).query(better)["time"])

# %% [markdown]
# ## Their figures beside ours


# %%
def interval(draws):
    return "{:.3g} ({:.3g}, {:.3g})".format(draws.mean(), *np.quantile(draws, [0.025, 0.975]))


def listed(values):
    return ", ".join(f"{value:.2g}" for value in values)


density = liver.density(np.arange(3, 40, 0.5))
pd.DataFrame(
    [
        ("Example 1: theta", "0.28 (0.13, 0.39)", interval(first.draws("theta"))),
        ("Example 1: M", "101 (44, 223)", interval(first.draws("M"))),
        ("Example 1: weights over 0.01", "about 4", f"{len(first.components(range(4000))) / 4000:.1f}"),
        ("Example 2: width of the hazard's band", "grows with censoring", listed(widths)),
        ("Example 3: hazards proportional", "no", "yes" if third.proportional_hazards().proportional else "no"),
        ("Liver: mode of the density", "about 13", density["time"][density["estimate"].idxmax()]),
        ("Liver: hazard at 6, 17, 35, 45", "rises, level, falls", listed(liver.hazard([6, 17, 35, 45])["estimate"])),
        ("Small cell: A's survival better at", "300, 500, 700", ahead["survival"]),
        ("Small cell: A's hazard better at", "300", ahead["hazard"]),
    ],
    columns=["claim", "paper", "erlangsurv"],
).set_index("claim")

# %% [markdown]
# ## Conclusion
#
# The analyses of the two real data sets come out as published, and the simulated examples recover their truths. The
# late fall in the liver hazard is slight beside the width of its band. [The method page](../docs/method.md) lists
# where we depart from the printed algorithms.

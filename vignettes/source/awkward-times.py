# %% [markdown]
# # Data as they really come
#
# Times are rounded, seen only at visits, start late, or heap at a scan. Does the answer survive that? Each
# section spoils one known distribution, a Weibull, and the black line is the true hazard.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.stats import norm, weibull_min

import erlangsurv as es

rng = np.random.default_rng(1)
years = 5 * rng.weibull(1.6, 800)
grid = np.linspace(0.3, 9, 200)


def beside_truth(fits):
    axes = plt.subplots(1, 2, figsize=(10, 3.4), layout="constrained")[1]
    for ax, (title, fit) in zip(axes, fits.items(), strict=True):
        fit.plot("hazard", ax, times=grid, rug=False).set(title=title, xlabel="Years", ylim=(0, 0.8))
        ax.plot(grid, 1.6 / 5 * (grid / 5) ** 0.6, color="black", lw=1)


# %% [markdown]
# ## Rounding
#
# The default notices whole years, and reads a 3 as "between 2.5 and 3.5". Read as exact, they give a comb.

# %%
import warnings

rounded = {"time": np.round(years)}
fit = es.fit(rounded, event=None, seed=1)
print(fit)
with warnings.catch_warnings(action="ignore"):  # This fit rightly warns.
    comb = es.fit(rounded, event=None, resolution=0, power=1, scales=1, iterations=2000, seed=1)
beside_truth({"resolution=0": comb, "The default": fit})

# %% [markdown]
# ## Visits
#
# Each patient is seen every one to three years, so an event lies between two visits. Dating it to the visit that found
# it puts the risk too late.

# %%
gap = rng.uniform(1, 3, years.size)
visits = pd.DataFrame({"last_clear": np.floor(years / gap) * gap}).eval("found = last_clear + @gap")
dated = es.fit(visits, "found", event=None, seed=1)
bounded = es.fit(visits, "last_clear", time_upper="found", seed=1)
beside_truth({"Dated to the visit": dated, "time_upper": bounded})

# %% [markdown]
# ## Delayed entry
#
# Patients join a registry up to six years after diagnosis, and those who died first are never seen. Ignoring that hides
# the early risk.

# %%
registry = pd.DataFrame({"joined": rng.uniform(0, 6, years.size), "time": years}).query("time > joined")
ignored = es.fit(registry, event=None, seed=1)
delayed = es.fit(registry, event=None, entry="joined", seed=1)
beside_truth({"Entry ignored": ignored, "entry": delayed})

# %% [markdown]
# ## A scheduled scan
#
# A fifth of the events are found at a scan in year 2. The paper's components all have one scale, so to follow that peak
# they must ripple everywhere. The default notices, and adds narrow components.

# %%
scanned = {"time": np.where(rng.random(years.size) < 0.2, rng.normal(2, 0.08, years.size), years)}
with warnings.catch_warnings(action="ignore"):  # So does this one.
    fits = {"scales=1": es.fit(scanned, event=None, scales=1, iterations=2000, seed=1)}
fits["The default"] = es.fit(scanned, event=None, seed=1)
axes = plt.subplots(1, 2, figsize=(10, 3.4), layout="constrained")[1]
smooth = weibull_min(1.6, scale=5)
true = (0.2 * norm.pdf(grid, 2, 0.08) + 0.8 * smooth.pdf(grid)) / (0.2 * norm.sf(grid, 2, 0.08) + 0.8 * smooth.sf(grid))
for ax, (title, fit) in zip(axes, fits.items(), strict=True):
    fit.plot("hazard", ax, times=grid, rug=False).set(title=title, xlabel="Years", ylim=(0, 2))
    ax.plot(grid, true, color="black", lw=1)

# %% [markdown]
# ## Conclusion
#
# Told how the times were observed, the model recovers the true hazard each time; left untold, it is confidently wrong.
# Only rounding and sharp peaks can be noticed from the data alone.

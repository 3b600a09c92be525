# %% [markdown]
# # Data as they really come
#
# Times are rounded, seen only at visits, or start late, and patients differ. Does the answer survive that? The first
# three sections spoil one known distribution, a Weibull, whose hazard is the black line.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from lifelines.datasets import load_gbsg2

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
    comb = es.fit(rounded, event=None, resolution=0, power=1, iterations=2000, seed=1)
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
# ## Covariates
#
# In the German Breast Cancer Study Group's trial, does hormone therapy delay recurrence, at equal age, grade and number
# of affected nodes? Each effect is a ratio of median times, so above 1 is good.

# %%
gbsg = load_gbsg2()
adjusted = es.fit(gbsg, "time", "cens", group="horTh", covariates="age + tgrade + log(pnodes)", seed=1)
print(adjusted)

# %%
patients = {"horTh": "yes", "age": 55, "tgrade": "II", "pnodes": [1, 10]}
figure, axes = plt.subplots(1, 3, figsize=(12, 3.6), layout="constrained")
adjusted.plot("survival", axes[0]).set_title("Everyone, without and with therapy", fontsize="medium")
adjusted.plot("hazard_ratio", axes[1], group="yes", reference="no")
adjusted.plot("hazard", axes[2], newdata=patients).set_title("Two patients", fontsize="medium")
adjusted.contrast("rmst", 1825, group="yes", reference="no")

# %% [markdown]
# ## Conclusion
#
# Told how the times were observed, the model recovers the true hazard each time; left untold, it is confidently wrong.
# Only rounding can be noticed from the data alone. In the trial, hormone therapy adds about four months free of
# recurrence over five years, after adjustment.

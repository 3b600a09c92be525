# %% [markdown]
# # Priors and checking
#
# How much of the answer is the prior's, and how would you know if a fit had gone wrong?
#
# ## The defaults
#
# They are set from the data's time scale, so a change of unit changes nothing else.

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import erlangsurv as es

liver = es.datasets.load_liver()
fit = es.fit(liver, seed=1)
pd.Series(vars(fit.prior)).dropna().map(lambda pair: np.round(pair, 2))

# %% [markdown]
# Before it sees the outcomes, the model allows hazards that rise, fall or do both. The data narrow that down.

# %%
prior = es.sample_prior(data=liver, seed=1)
figure, axes = plt.subplots(1, 3, figsize=(12, 3.4), layout="constrained")
prior.plot("survival", axes[0], count=30).set_title("Prior")
prior.plot("hazard", axes[1], count=30).set_title("Prior")
fit.plot("realisations", axes[2], quantity="hazard", count=30).set(title="Posterior", ylim=axes[1].get_ylim())

# %% [markdown]
# ## Sensitivity to alpha
#
# Alpha sets how many components the model expects. Here its prior mean goes from 0.5 to 20.

# %%
rows = {}
for mean in [0.5, 2, 20]:
    other = es.fit(liver, prior=es.Prior(alpha=(2, mean / 2)), seed=1)
    hazard = other.hazard([6, 18, 36]).set_index("time")["estimate"].add_prefix("hazard at ")
    rows[mean] = {"posterior alpha": other.draws("alpha").mean(), **hazard, "elpd_loo": other.loo().elpd_loo}
pd.DataFrame(rows).T.rename_axis("prior mean")

# %% [markdown]
# Alpha itself follows its prior. The hazard and the leave-one-out score barely move.
#
# ## Each warning, and what to do


# %%
def fit_and_tell(*args, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = es.fit(*args, seed=1, **options)
    for item in caught:
        print(f"{item.category.__name__}: {item.message}".replace(". ", ".\n  "))
    return result


# %% [markdown]
# **ConvergenceWarning.** The run was too short. Leave `iterations` out, or if the default budget ran out, pass the
# number that the warning gives. In the trace, the chains have not yet mixed.

# %%
fit_and_tell(liver, iterations=300).plot("trace")

# %% [markdown]
# **FitWarning: the fit misses the data.** This prior holds theta near 3, too coarse for two sharp modes. Drop the
# prior, or try another `power`.

# %%
bimodal = es.simulate(1, n=400, seed=1)
coarse = fit_and_tell(bimodal, prior=es.Prior(theta=(1000, 0.003)))
figure, axes = plt.subplots(1, 2, figsize=(10, 3.4), layout="constrained")
coarse.plot(ax=axes[0]).set_title("theta held near 3")
es.fit(bimodal, seed=1).plot(ax=axes[1]).set_title("The default prior")

# %% [markdown]
# **FitWarning: theta presses on its floor.** The data have spikes, most often because rounded times were read as
# exact. Give their `resolution`, or leave it at `"auto"`.

# %%
years = liver.assign(time=np.ceil(liver["time"] / 12))
spiky = fit_and_tell(years, resolution=0, power=1, scales=1)

# %% [markdown]
# **DataWarning.** The fit ran, but look at the data: rows were dropped, labels look alike, or a group has no events.

# %%
empty = fit_and_tell(liver.assign(event=liver["event"] * (liver["pt"] == 1)), group="pt")

# %% [markdown]
# ## Conclusion
#
# Within the follow-up, a fortyfold change in alpha's prior moves the hazard by a few percent. Beyond it the tail
# decides, and the tables mark those rows. A fit that raises no warning has converged and has passed the check against
# Kaplan-Meier, which `fit.check()` shows in full.

# %% [markdown]
# # Priors and checking
#
# Kaplan-Meier has no prior and no sampler. With a method that has both, how much of the answer is the prior's, and how
# would you know if a fit had gone wrong? We ask both of the liver data, from [Getting started](getting-started.md).
#
# ## The defaults
#
# The default prior is set from the data's time scale, so that days and months give the same answer.
# [The method page](../docs/method.md) defines its parameters.

# %%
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
# Alpha sets how many components the mixture expects. Here its prior mean goes from 0.5 to 20. `elpd_loo` scores how
# well each patient is predicted from the others, and higher is better.

# %%
rows = {}
for mean in [0.5, 2, 20]:
    other = es.fit(liver, prior=es.Prior(alpha=(2, mean / 2)), seed=1)
    hazard = other.hazard([6, 18, 36]).set_index(np.array([6, 18, 36]))["estimate"].add_prefix("hazard at ")
    rows[mean] = {"posterior alpha": other.draws("alpha").mean(), **hazard, "elpd_loo": other.loo().elpd_loo}
pd.DataFrame(rows).T.rename_axis("prior mean")

# %% [markdown]
# Alpha itself follows its prior. The hazard and the score barely move.
#
# ## Another model altogether
#
# `baseline="smooth"` replaces the mixture with a smooth log hazard, as `regress` does by default. Its prior is unlike
# the mixture's, so you can trust most what the two agree on.

# %%
smooth = es.fit(liver, baseline="smooth", seed=1)
axes = plt.subplots(1, 2, figsize=(10, 3.4), sharey=True, layout="constrained")[1]
for ax, (name, each) in zip(axes, {"Mixture": fit, "Smooth": smooth}.items(), strict=True):
    each.plot("hazard", ax).set(title=f"{name}: elpd_loo {each.loo().elpd_loo:.1f}", xlabel="Months", ylim=(0, 0.08))

# %% [markdown]
# ## Each warning, and what to do
#
# **ConvergenceWarning.** The run was too short. Leave `iterations` out, or if the default budget ran out, pass the
# number that the warning gives. In the trace, the chains have not yet mixed.

# %% tags=["warns"]
es.fit(liver, iterations=300, seed=1).plot("trace")

# %% [markdown]
# **FitWarning: the fit misses the data.** Theta sets the components' width. This prior holds it near 3, too wide for
# simulated times with two sharp modes. Drop the prior, or try another `power`.

# %% tags=["warns"]
bimodal = es.simulate(1, n=400, seed=1)
coarse = es.fit(bimodal, prior=es.Prior(theta=(1000, 0.003)), seed=1)
figure, axes = plt.subplots(1, 2, figsize=(10, 3.4), layout="constrained")
coarse.plot(ax=axes[0]).set_title("theta held near 3")
es.fit(bimodal, seed=1).plot(ax=axes[1]).set_title("The default prior")

# %% [markdown]
# **FitWarning: theta presses on its floor.** The data have spikes, most often because rounded times were read as
# exact. Give their `resolution`, or leave it at `"auto"`.

# %% tags=["warns"]
years = liver.assign(time=np.ceil(liver["time"] / 12))
spiky = es.fit(years, resolution=0, power=1, scales=1, seed=1)

# %% [markdown]
# **DataWarning.** The fit ran, but look at the data: rows were dropped, labels look alike, or a group has no events.

# %% tags=["warns"]
fewer = es.regress(liver.assign(age=liver["age"].mask(liver.index < 5)), "age", missing="drop", seed=1)

# %% [markdown]
# ## Conclusion
#
# Within the follow-up, a fortyfold change in alpha's prior moves the hazard by under 3%. The smooth baseline agrees on
# the early rise and the later level, and scores about the same. Its ripples lie within its band, so do not report them.
# A fit that raises no warning has converged, and a fit like this one has also passed a check against Kaplan-Meier,
# which `fit.check()` shows in full.

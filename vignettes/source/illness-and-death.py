# %% [markdown]
# # From a trial to a lifetime
#
# A trial gave levamisole and fluorouracil, or nothing, after surgery for colon cancer. A payer wants to know how many
# years of life the treatment adds. We take the data as they stood after four years, and hold the rest back as a check.
# The trial and the US life table come from R's survival package.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from lifelines import KaplanMeierFitter
from rpy2 import robjects

import erlangsurv as es

colon = es.rbridge.load_dataset("colon", "survival").query("etype == 2 and rx != 'Lev'")
colon = colon.assign(years=colon["time"] / 365.25, sex=colon["sex"].map({0: "female", 1: "male"}))
early = colon.assign(years=np.minimum(colon["years"], 4), status=colon["status"] * (colon["years"] <= 4))

daily = np.array(robjects.r("as.numeric(survival::survexp.us[, , '1990'])"))
table = pd.DataFrame(
    {"age": np.tile(range(110), 2), "sex": np.repeat(["male", "female"], 110), "hazard": 365.25 * daily}
)

# %% [markdown]
# ## The tail, and a life table
#
# Past the data, each draw's hazard goes on from its late level, rising or falling as a power of time. With a life
# table, that holds for the hazard in excess of the population's, so nobody outlives their age.

# %%
fit = es.fit(early, "years", "status", group="rx", background=es.Background(table, age="age", sex="sex"), seed=1)
print(fit)

# %%
axes = plt.subplots(1, 2, figsize=(11, 3.8), layout="constrained")[1]
fit.plot("survival", axes[0], times=np.linspace(0, 30, 200), overlay=False)
for _, arm in colon.groupby("rx", observed=True):
    whole = KaplanMeierFitter().fit(arm["years"], arm["status"]).survival_function_
    axes[0].step(whole.index, whole, where="post", color="black", lw=0.8)
fit.plot("hazard", axes[1], times=np.linspace(0.1, 12, 200), part="excess", rug=False)

# %% [markdown]
# The black steps are Kaplan-Meier on the whole follow-up, most of which the fit never saw. They end at the top of the
# bands: this cancer's excess hazard went on falling, which four years could not show. Counts from a cancer registry, as
# `external=`, are the way to bring such knowledge in.
#
# ## How long does the effect last?
#
# No data can say. `project` carries the late hazard ratio on, for good or until it has waned. Years are discounted at
# 3.5%.

# %%
scenarios = {
    "each arm has its own tail": fit,
    "the effect lasts": fit.project("Obs"),
    "it wanes from year 4 to 10": fit.project("Obs", wane=(4, 10)),
    "it ends at year 4": fit.project("Obs", wane=(4, 4)),
}
gains = {name: each.contrast("rmst", 40, reference="Obs", discount=np.log(1.035)) for name, each in scenarios.items()}
pd.concat(gains).droplevel(1)[["estimate", "lower", "upper", "prob_greater"]]

# %% [markdown]
# ## Into a Markov model
#
# Each `draw` is one run of a probabilistic sensitivity analysis, and is the same draw in both arms.

# %%
cycles = scenarios["it wanes from year 4 to 10"].transitions(cycle=1, horizon=40)
cycles.query("time in [1, 5, 10, 20]").pivot_table("probability", "time", "group", observed=True)

# %% [markdown]
# ## Conclusion
#
# Within the four years, the treatment adds about two months of life. Over a lifetime it adds from 0.7 to 1.9 discounted
# years, depending on how long its effect lasts. That choice matters as much as the sampling error, so report the range.

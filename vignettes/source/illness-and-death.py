# %% [markdown]
# # Illness and death over a lifetime
#
# A trial gave levamisole and fluorouracil, or nothing, after surgery for colon cancer. A payer wants to know how many
# years the treatment adds, and how many of them are free of cancer. Follow-up lasted up to nine years, and over half
# of the 619 patients were alive at its end. The data and the US life table come from R's survival package.
#
# ## Three states
#
# Patients start well, and may then have a recurrence, die, or both. Separate fits to recurrence-free and overall
# survival can contradict each other once extrapolated, so we fit the three transitions as one model.
# `illness_death` makes its rows from the trial's two pairs of columns.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from rpy2 import robjects

import erlangsurv as es

colon = es.rbridge.load_dataset("colon", "survival").query("rx != 'Lev'").set_index("id")
recurrences, deaths = colon.query("etype == 1"), colon.query("etype == 2")
trial = deaths[["rx", "age"]].assign(
    sex=deaths["sex"].map({0: "female", 1: "male"}),
    to_recurrence=recurrences["time"] / 365.25,
    recurred=recurrences["status"],
    to_death=deaths["time"] / 365.25,
    died=deaths["status"],
)
rows = es.illness_death(trial, illness=("to_recurrence", "recurred"), death=("to_death", "died"))
rows.head(4)

# %% [markdown]
# The risk of death after a recurrence depends more on the time since then than on the time since surgery, so we reset
# the clock at each move. The life table adds the general population's hazard to both moves into death. Without it,
# nothing would make the survivors age.

# %% tags=["warns"]
daily = np.array(robjects.r("as.numeric(survival::survexp.us[, , '1990'])"))
table = {"age": np.tile(range(110), 2), "sex": np.repeat(["male", "female"], 110), "hazard": 365.25 * daily}

model = {"entry": "entry", "id": "id", "state": "state", "censored": "censored", "clock": "reset", "death": "dead"}
model |= {"group": "rx", "baseline": "smooth", "seed": 1}
unscaled = es.fit(rows, background=es.Background(table, age="age", sex="sex"), **model)

# %% [markdown]
# Fewer died without a recurrence than the life table predicts, as is common among people fit enough to join a trial.
# We scale the table down, and keep the first fit to see how much that matters.

# %%
fit = es.fit(rows, background=es.Background(table, age="age", sex="sex", ratio=0.6), **model)
print(fit)

# %% [markdown]
# ## Within the trial
#
# The steps are the Aalen-Johansen estimates, which `survfit` gives for such data. The table has the years that the
# treatment adds to each state, in the first eight.

# %%
axes = plt.subplots(1, 3, figsize=(12, 3.6), layout="constrained")[1]
for ax, state in zip(axes, fit.states, strict=True):
    fit.plot("occupancy", ax, state=state).set_xlabel("Years")
fit.contrast("time_in_state", 8, group="Lev+5FU", reference="Obs")

# %% [markdown]
# The model follows the steps, except that it has a few too many ill in the second year. It assumes that survival after
# a recurrence does not depend on when that came, whereas early recurrences were in fact deadlier.
#
# ## Over a lifetime
#
# Past the data, the answer rests on assumptions. The first is how long the treatment goes on working. `project` carries
# each transition's late hazard ratio on, and here lets it wane from year 8 to year 12.

# %%
waning = fit.project("Obs", wane=(8, 12))
axes = plt.subplots(1, 2, figsize=(11, 3.6), layout="constrained")[1]
for ax in waning.plot("states", axes, times=np.linspace(0, 40, 161)):
    ax.set_xlabel("Years")
waning.time_in_state(np.inf)

# %% [markdown]
# The second is the tail: what the hazards in excess of the life table's do after the trial. The third is the table's
# scale. No data can settle these, so vary them. `project` reuses the draws, and fits nothing again. Here are the years
# of life gained by year 40, discounted at 3.5% a year.

# %%
scenarios = {
    "the effect wanes from year 8 to 12": waning,
    "the effect lasts": fit.project("Obs"),
    "it wanes, and hazards stay constant": fit.project("Obs", wane=(8, 12), tail="constant"),
    "it wanes, and hazards fall fast": fit.project("Obs", wane=(8, 12), tail=es.Tail(slope=(-2, 0.25))),
    "it wanes, with the whole life table": unscaled.project("Obs", wane=(8, 12)),
}
arms = {"group": "Lev+5FU", "reference": "Obs", "discount": np.log(1.035)}
gains = {name: each.contrast("rmst", 40, **arms) for name, each in scenarios.items()}
pd.concat(gains).droplevel(1)[["estimate", "lower", "upper", "prob_greater"]]

# %% [markdown]
# ## Into a Markov model
#
# `transitions` gives each yearly cycle's matrix. Each `draw` is one run of a probabilistic sensitivity analysis, and is
# the same draw in both arms. Here is the mean chance that a patient who starts a year well ends it ill or dead.

# %%
cycles = waning.transitions(cycle=1, horizon=40, draws=200)
leaving = cycles.query("`from` == 'well' and to != 'well' and time in [1, 2, 5, 10, 20]")
leaving.pivot_table("probability", "time", ["to", "group"], observed=True)

# %% [markdown]
# ## Conclusion
#
# In the first eight years, the treatment adds 1.1 years free of recurrence and takes away about half a year of illness,
# which makes eight months of life. Over a lifetime it adds about four years free of recurrence. Discounted, the gain in
# life is 1.9 years, with a 95% interval of 0.9 to 2.9. Our other assumptions move it between 1.6 and 2.1, which is less
# than the trial's own uncertainty, and in each of them a gain is all but certain. Report the estimate with its
# assumptions, and that range beside it.

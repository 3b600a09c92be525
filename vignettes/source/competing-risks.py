# %% [markdown]
# # Competing risks
#
# 1,373 people had a monoclonal gammopathy, which can progress to a plasma cell cancer. Most are old, and die of
# something else first. What is their real chance of progression? The data are `mgus2`, from R's survival package,
# less 11 people whose M-spike, the level of the abnormal protein, is unknown.

# %%
import matplotlib.pyplot as plt
import numpy as np
from lifelines import KaplanMeierFitter

import erlangsurv as es

mgus = es.rbridge.load_dataset("mgus2", "survival").dropna(subset="mspike")
mgus["months"] = mgus["ptime"].where(mgus["pstat"] == 1, mgus["futime"])
mgus["first"] = np.select([mgus["pstat"] == 1, mgus["death"] == 1], ["progression", "death"], "neither")

fit = es.fit(mgus, "months", "first", censored="neither", group="sex", seed=1)
print(fit)

# %% [markdown]
# `censored=` names the value that means no event, and the column's other values become competing causes.
#
# ## Beside Aalen-Johansen
#
# The cumulative incidence is the chance of having had an event by each time. The steps on the left are its classical
# estimate, Aalen-Johansen's. The other panels divide each sex among the three outcomes.

# %%
axes = plt.subplots(1, 3, figsize=(12, 3.6), layout="constrained")[1]
fit.plot("incidence", axes[0], cause="progression")
fit.plot("states", axes[1:])
es.compare(fit, [120, 240]).table.query("cause == 'progression'")

# %% [markdown]
# ## Why not censor the deaths?
#
# It is tempting to censor the deaths, and take one minus Kaplan-Meier. That is the risk in a world where nobody dies.
# At 20 years it is about twice the real one.

# %%
curves = [KaplanMeierFitter().fit(rows["months"], rows["first"] == "progression") for _, rows in mgus.groupby("sex")]
risks = fit.incidence(240, cause="progression")[["group", "estimate"]]
risks.assign(one_minus_kaplan_meier=[1 - curve.predict(240) for curve in curves])

# %% [markdown]
# ## Whose risk is highest?
#
# `regress` gives each cause its own hazard ratios, as a Cox model for each would, and joins them into the incidence
# for any patient.

# %%
adjusted = es.regress(mgus, "age + sex + mspike", "months", "first", censored="neither", seed=1)
adjusted.effects()

# %%
adjusted.incidence(240, cause="progression", newdata={"age": [55, 55, 80, 80], "sex": "F", "mspike": [0.5, 2, 0.5, 2]})

# %% [markdown]
# ## Conclusion
#
# About one in ten progresses within 20 years, women and men alike. Censoring the deaths would make that one in five.
# Age hardly changes the hazard of progression, yet the young are more likely to progress, because they live long enough
# to. An M-spike of 2 in place of 0.5 triples the chance.

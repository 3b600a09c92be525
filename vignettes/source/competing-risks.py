# %% [markdown]
# # Competing risks
#
# 1,384 people had a monoclonal gammopathy, which can progress to a plasma cell cancer. Most are old, and die of
# something else first. What is their real chance of progression? The data are `mgus2`, from R's survival package.

# %%
import matplotlib.pyplot as plt
import numpy as np

import erlangsurv as es

mgus = es.rbridge.load_dataset("mgus2", "survival").dropna(subset="mspike")
mgus["months"] = mgus["ptime"].where(mgus["pstat"] == 1, mgus["futime"])
mgus["first"] = np.select([mgus["pstat"] == 1, mgus["death"] == 1], ["progression", "death"], "neither")

fit = es.fit(mgus, "months", "first", censored="neither", group="sex", seed=1)
print(fit)

# %% [markdown]
# ## Beside Aalen-Johansen

# %%
axes = plt.subplots(1, 3, figsize=(12, 3.6), layout="constrained")[1]
fit.plot("incidence", axes[0], cause="progression")
fit.plot("states", axes[1:])
es.compare(fit, [120, 240]).table.query("cause == 'progression'")

# %% [markdown]
# ## Why not censor the deaths?
#
# One minus that survival is the risk in a world where nobody dies. At 20 years it is about twice the real one.

# %%
alone = es.fit(mgus, "months", "first", event_value="progression", group="sex", seed=1)
risks = fit.incidence(240, cause="progression")[["group", "estimate"]]
risks.assign(deaths_censored=1 - alone.survival(240)["estimate"])

# %% [markdown]
# ## Whose risk is highest?
#
# `regress` gives each cause its own hazard ratios, and the incidence for any patient.

# %%
adjusted = es.regress(mgus, "age + sex + mspike", "months", "first", censored="neither", seed=1)
adjusted.effects()

# %%
adjusted.incidence(240, cause="progression", newdata={"age": [55, 55, 80, 80], "sex": "F", "mspike": [0.5, 2, 0.5, 2]})

# %% [markdown]
# ## Conclusion
#
# About one in ten progresses within 20 years, women and men alike. Age hardly changes the hazard of progression, yet
# the young are more likely to progress, because they live long enough to. A large M-spike triples the chance.

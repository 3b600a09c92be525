# %% [markdown]
# # Hazard ratios that fade and bend
#
# The German Breast Cancer Study Group followed 686 women until recurrence or death. Does hormone therapy help, and
# which tumour features matter? We start with lifelines' Cox model and its Schoenfeld test.

# %%
import matplotlib.pyplot as plt
import numpy as np
from lifelines import CoxPHFitter
from lifelines.datasets import load_gbsg2
from lifelines.statistics import proportional_hazard_test

import erlangsurv as es

gbsg = load_gbsg2().rename(columns={"pnodes": "nodes", "cens": "event"})
gbsg = gbsg.assign(
    years=gbsg["time"] / 365.25, therapy=(gbsg["horTh"] == "yes") * 1, grade3=(gbsg["tgrade"] == "III") * 1
)
gbsg = gbsg.assign(receptor=np.log2(1 + gbsg["progrec"]))[
    ["years", "event", "therapy", "age", "nodes", "grade3", "receptor"]
]

cox = CoxPHFitter().fit(gbsg, "years", "event")
table = cox.summary[["exp(coef)", "exp(coef) lower 95%", "exp(coef) upper 95%"]]
table.assign(schoenfeld_p=proportional_hazard_test(cox, gbsg, time_transform="km").summary["p"])

# %% [markdown]
# Cox finds nothing in age or in grade. The Schoenfeld test objects to age, and doubts grade and the progesterone
# receptor, but does not say what to report in their place.
#
# `regress` starts from the same model, with a smooth baseline hazard. It lets each effect change over time, and each
# number's effect bend away from a straight line, as far as the data support that.

# %%
fit = es.regress(gbsg, "age + nodes + grade3 + receptor", time="years", event="event", group="therapy", seed=1)
print(fit)

# %% [markdown]
# The summary gives a number's ratio for each unit, as Cox does. The forest plot compares its upper quartile with its
# lower, so that the rows can be compared with each other.

# %%
fit.plot("effects")

# %% [markdown]
# ## One effect at a time
#
# On the left is an effect over the variable's values, and on the right over time. The dashed lines are Cox's ratios.

# %%
axes = plt.subplots(2, 2, figsize=(10, 6.4), layout="constrained")[1]
for pair, term in zip(axes, ["nodes", "age"], strict=True):
    fit.plot("effect", pair, term=term)
    pair[1].axhline(cox.hazard_ratios_[term], color="black", lw=1, linestyle="--")

# %% [markdown]
# ## What it means for patients
#
# Without `newdata`, each arm's curve is the average over all 686 women, had they all been given that treatment.

# %%
axes = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")[1]
fit.plot("survival", axes[0])
fit.plot("hazard", axes[1], newdata={"therapy": 1, "age": 55, "nodes": 3, "grade3": 0, "receptor": [0, 8]})
fit.contrast("rmst", 5, group=1, reference=0)

# %% [markdown]
# ## An effect that plainly fades
#
# In the Veterans' lung cancer trial, the Karnofsky score rates how well a patient was at entry. Cox gives one ratio for
# ten points of it, and the Schoenfeld test rejects that.

# %%
veteran = es.rbridge.load_dataset("veteran", "survival")
veteran = veteran.assign(karno10=veteran["karno"] / 10)[["time", "status", "karno10", "age"]]
cox = CoxPHFitter().fit(veteran, "time", "status")
print(f"Schoenfeld p: {proportional_hazard_test(cox, veteran, time_transform='km').summary['p']['karno10']:.4f}")

lung = es.regress(veteran, "karno10 + age", "time", "status", seed=1)
axes = lung.plot("effect", term="karno10")
axes[1].axhline(cox.hazard_ratios_["karno10"], color="black", lw=1, linestyle="--")
lung.hazard_ratio("karno10", [14, 120])

# %% [markdown]
# ## Time ratios, from the linear DDP
#
# `es.fit(covariates=)` is the linear DDP, an Erlang mixture whose covariates stretch time. Like an accelerated failure
# time model, it gives ratios of median times. Choose it if that is the question, or if a covariate moves a sharp peak
# of risk earlier or later. It is much slower than `regress`. The leave-one-out score says which predicts better.

# %%
linear = es.fit(veteran, "time", "status", covariates="karno10 + age", seed=1)
print(linear)
gain = lung.loo().pointwise - linear.loo().pointwise
print(f"regress less the linear DDP: {gain.sum():.1f}, with a standard error of {gain.std() * gain.size**0.5:.1f}")

# %% [markdown]
# ## Conclusion
#
# Hormone therapy cuts the hazard by a third, steadily, and adds about four and a half months free of recurrence in five
# years. Each of the first few affected nodes raises the hazard by about 15%, which Cox's straight line understates at
# 6%. Cox finds nothing in age. Between 46 and 61, being older seems to do harm only after the first year or two, though
# the evidence for that change is borderline.
#
# Ten points of the veterans' fitness cut the hazard by 38% at two weeks. At four months they cut it by 14%, and perhaps
# not at all. Cox's one ratio is too weak early and too strong late. The linear DDP says that a score of 75 in place of
# 40 multiplies the median time by 3.6, and predicts a little worse here.

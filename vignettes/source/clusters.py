# %% [markdown]
# # Clustered and recurrent events
#
# Cox's model and Kaplan-Meier assume that rows are independent. Two eyes of one patient are not, nor are one child's
# infections. This page analyses a trial of each kind, both from R's survival package.
#
# ## Two eyes of each patient
#
# In 197 patients with diabetic retinopathy, one eye was treated with a laser and the other was not. How much does the
# laser delay the loss of vision? We adjust for each eye's risk score, and there are two hazard ratios to
# choose from.
#
# - `cluster=` compares all treated eyes with all untreated ones. It is the ratio for the population, with a robust
#   interval, as from `coxph` with `cluster(id)`.
# - `frailty=` gives each patient a risk of their own, and so compares two eyes of one patient. It is the ratio within a
#   cluster, as from `coxph` with `frailty(id)`.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from rpy2 import robjects

import erlangsurv as es

eyes = es.rbridge.load_dataset("retinopathy", "survival")
eyes["treatment"] = eyes["trt"].map({0: "control", 1: "laser"})

model = {"formula": "risk", "time": "futime", "event": "status", "group": "treatment", "seed": 1}
population = es.regress(eyes, cluster="id", **model)
paired = es.regress(eyes, frailty="id", **model)
print(paired)

# %% [markdown]
# Here is the laser's ratio from each fit, beside that of `coxph`.


# %%
def coxph(formula, data):
    """The first term's hazard ratio and interval."""
    return list(robjects.r(f"library(survival); summary(coxph({formula}, {data}))$conf.int[1, c(1, 3, 4)]"))


def first_ratio(fit, term):
    return list(fit.effects().set_index("term").loc[term, ["estimate", "lower", "upper"]])


ratios = {
    ("population", "erlangsurv"): first_ratio(population, "treatment"),
    ("population", "coxph"): coxph("Surv(futime, status) ~ trt + risk + cluster(id)", "retinopathy"),
    ("within a patient", "erlangsurv"): first_ratio(paired, "treatment"),
    ("within a patient", "coxph"): coxph("Surv(futime, status) ~ trt + risk + frailty(id)", "retinopathy"),
}
pd.DataFrame(ratios, index=["ratio", "lower", "upper"]).T

# %% [markdown]
# The ratio within a patient is further from 1. That is usual: the frailest untreated eyes fail first, which leaves the
# untreated arm with the hardier ones. Curves from either fit describe a new patient. The steps are Kaplan-Meier's, and
# the table has the laser's gain at four years.

# %%
population.plot("survival", overlay=True).set(xlabel="Months", ylabel="Share of eyes that keep their vision")
population.contrast("survival", 48, group="laser", reference="control")

# %% [markdown]
# ## Infections that come again
#
# 128 patients with chronic granulomatous disease got interferon gamma or a placebo, and had up to seven serious
# infections each. There is a row for each spell between infections. `recurrent=True` lets the event repeat, and takes
# each `id` as a cluster. That is the Andersen-Gill model, and its effects are ratios of rates.

# %%
cgd = es.rbridge.load_dataset("cgd", "survival")
spells = {"entry": "tstart", "time": "tstop", "event": "status", "id": "id", "group": "treat", "seed": 1}
infections = es.regress(cgd, "age", recurrent=True, **spells)
print(infections)

# %%
ratios = {
    "erlangsurv": first_ratio(infections, "treat"),
    "coxph, robust": coxph("Surv(tstart, tstop, status) ~ treat + age + cluster(id)", "cgd"),
    "coxph, as if independent": coxph("Surv(tstart, tstop, status) ~ treat + age", "cgd"),
}
pd.DataFrame(ratios, index=["ratio", "lower", "upper"]).T

# %% [markdown]
# A patient wants to know how many infections to expect. `mean_count` gives that, and the steps in the left panel are
# the Nelson-Aalen estimate of it. With a frailty, the fit also shows how much patients differ: the right panel
# has each one's. The tables give the counts in a year, their difference, and the patients most prone to infection.

# %%
prone = es.regress(cgd, "age", recurrent=True, frailty="id", **spells)
axes = plt.subplots(1, 2, figsize=(11, 3.8), layout="constrained")[1]
infections.plot("mean_count", axes[0]).set_xlabel("Days")
prone.plot("frailties", axes[1])
infections.mean_count(365)

# %%
infections.contrast("mean_count", 365, group="rIFN-g", reference="placebo")

# %%
print(
    "Frailty variance: {:.2f} ({:.2f}, {:.2f})".format(
        *np.quantile(prone.draws("frailty_variance"), [0.5, 0.025, 0.975])
    )
)
prone.frailties().nlargest(3, "estimate")

# %% [markdown]
# ## Conclusion
#
# The laser cuts the hazard of losing an eye's vision by 55% in the population, and by 60% between a patient's two eyes.
# After four years, 23 more eyes in 100 still see. Interferon cuts the rate of serious infections by two thirds, from
# 1.3 to 0.4 in the first year. Both agree with `coxph`, and treating the infections as independent would have made the
# interval too narrow.
#
# Use `cluster=` to report an effect on a population. Use `frailty=` to compare within a cluster, or when the
# differences between clusters are the question.

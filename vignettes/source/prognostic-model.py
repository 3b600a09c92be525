# %% [markdown]
# # A prognostic model, from missing values to validation
#
# The Mayo Clinic followed 418 patients with primary biliary cholangitis (`pbc`, in R's survival package). We want a
# model of their risk of death, and to know whether urine copper belongs in it. But a quarter of them never had their
# copper measured. We build the model on two thirds of the patients, and keep the rest to test it. A transplant counts
# as censoring.

# %%
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from lifelines import CoxPHFitter, NelsonAalenFitter
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer

import erlangsurv as es

pbc = es.rbridge.load_dataset("pbc", "survival")
patients = pbc[["age", "albumin", "edema", "protime"]].assign(
    log2_bili=np.log2(pbc["bili"]),
    log2_copper=np.log2(pbc["copper"]),
    time=pbc["time"] / 365.25,
    event=(pbc["status"] == 2).astype(int),
)
building, testing = patients[pbc["id"] % 3 != 0], patients[pbc["id"] % 3 == 0]
formula = "age + albumin + edema + protime + log2_bili + log2_copper"
building.isna().sum()[lambda gaps: gaps > 0]

# %% [markdown]
# ## Effects: impute, fit and pool
#
# Dropping incomplete rows throws away all else that is known of those patients. So we fill the gaps ten times with
# random draws, and fit each completed table. The imputation must know the outcome, here as the event and the
# Nelson-Aalen cumulative hazard. `pool` joins the fits, so that every interval includes the doubt about the gaps.

# %%
hazard = NelsonAalenFitter().fit(building["time"], building["event"]).predict(building["time"]).to_numpy()
known = building.assign(hazard=hazard)
imputers = [IterativeImputer(sample_posterior=True, random_state=seed) for seed in range(10)]
completed = [imputer.set_output(transform="pandas").fit_transform(known) for imputer in imputers]

pooled = es.pool(es.regress(rows, formula, seed=seed) for seed, rows in enumerate(completed))
pooled.plot("effects")

# %% [markdown]
# The forest plot compares each number's upper quartile with its lower. `effects()` gives the ratio for each unit, as
# Cox's model does. Here it is beside Cox's fit to the complete rows.

# %%
cox = CoxPHFitter().fit(building.dropna(), "time", "event")
classical = cox.summary[["exp(coef)", "exp(coef) lower 95%", "exp(coef) upper 95%"]]
classical.columns = ["cox", "cox_lower", "cox_upper"]
pooled.effects().set_index("term")[["estimate", "lower", "upper"]].join(classical)

# %% [markdown]
# ## Predictions: flag what is missing
#
# Imputation used the outcome, which a new patient does not yet have, and new patients have gaps too.
# `missing="indicator"` gives each gap the median and a flag, in the fit and in every prediction. That suits
# prediction, but its hazard ratios should not be reported as effects.

# %% tags=["warns"]
model = es.regress(building, formula, missing="indicator", seed=1)
without = es.regress(building, "age + albumin + edema + protime + log2_bili", missing="indicator", seed=1)

# %% [markdown]
# Both models, with copper and without it, warn that only two patients lack a prothrombin time. That matters little,
# since it is nearly always measured.
#
# ## Validation on the patients held back

# %%
validation = model.validate(testing, [2, 5, 8])
print(validation)

# %% [markdown]
# The Brier score is the mean squared error of the predicted risks, and `brier_km` is the score to beat: that of giving
# everyone the Kaplan-Meier risk. The AUC is the chance that a patient who had died by then was given a higher risk
# than one who had not. The calibration plot sets the predicted risks against what happened.

# %%
axes = plt.subplots(1, 2, figsize=(9, 4.2), layout="constrained")[1]
validation.plot(ax=axes[0], time=5)
validation.plot(ax=axes[1], time=8)

# %% [markdown]
# How much does copper add, and would Cox's model do as well? Cox gets the same medians, and a flag for copper.
# The concordance is the share of pairs in which the patient with the higher risk dies first.


# %%
def flagged(rows):
    return rows.fillna(building.median()).assign(no_copper=rows["log2_copper"].isna())


cox = CoxPHFitter().fit(flagged(building), "time", "event")
concordances = {
    "erlangsurv": validation.concordance,
    "erlangsurv, without copper": without.validate(testing, 8).concordance,
    "Cox": cox.score(flagged(testing), scoring_method="concordance_index"),
}
pd.Series(concordances).to_frame("concordance")

# %% [markdown]
# ## Handing the model over
#
# `rows=False` saves a file with no patient's row in it. It still predicts, with intervals, and for a patient whose
# copper is unknown. Here is five-year survival with a low copper, a high one and none.

# %%
with tempfile.TemporaryDirectory() as folder:
    shared = es.load(model.save(Path(folder) / "pbc.erlangsurv", rows=False))

new = {"age": 55, "albumin": 3.4, "edema": 0, "protime": 11, "log2_bili": 1, "log2_copper": [5, 8, np.nan]}
shared.survival(5, newdata=new)[["log2_copper", "time", "estimate", "lower", "upper"]]

# %% [markdown]
# ## Conclusion
#
# Bilirubin matters most: each doubling raises the hazard by about 70%. A doubling of copper raises it by about 30%,
# with an interval that only just excludes 1. On new patients the model halves the Brier score at five years, and its
# risks agree with what happened, within wide intervals. But it ranks them no better with copper than without, and Cox's
# model does as well: all three have a concordance of 0.82 or 0.83. So copper is not worth measuring for prognosis
# alone. These test patients came from the same clinic, and only 50 of them died, so try the model at another hospital
# before relying on it.

# %% [markdown]
# # Getting started: when is the risk highest?
#
# 622 patients had liver metastases of colorectal cancer. Kaplan-Meier tells how many were alive at each month.
# We want to know when their risk of death was highest.

# %%
import matplotlib.pyplot as plt
from lifelines import KaplanMeierFitter, NelsonAalenFitter

import erlangsurv as es

liver = es.datasets.load_liver()
fit = es.fit(liver, time="time", event="event", seed=1)
print(fit)

# %% [markdown]
# The summary says how the data were read, and then gives the median and the restricted mean. There was nothing to tune:
# the sampler ran until it had converged, and would have warned if it had not, or if its curve had missed the data.
#
# ## Beside Kaplan-Meier and Nelson-Aalen

# %%
km = KaplanMeierFitter().fit(liver["time"], liver["event"], label="Kaplan-Meier")
na = NelsonAalenFitter().fit(liver["time"], liver["event"], label="Nelson-Aalen")

figure, axes = plt.subplots(1, 3, figsize=(12, 3.6), layout="constrained")
km.plot_survival_function(ax=axes[0], ci_show=False, color="black", lw=0.8)
na.plot_cumulative_hazard(ax=axes[1], ci_show=False, color="black", lw=0.8)
na.plot_hazard(bandwidth=3, ax=axes[2], ci_show=False, color="black", lw=0.8, label="Nelson-Aalen, smoothed")
for ax, kind in zip(axes, ["survival", "cumulative_hazard", "hazard"], strict=True):
    fit.plot(kind, ax, overlay=False).set_xlabel("Months")

# %% [markdown]
# The two methods agree in the first two panels. They differ in the third: a smoothed Nelson-Aalen hazard needs a
# bandwidth, and its wiggles depend on the one chosen. The model, a mixture of Erlang distributions, learns its
# smoothness from the data, and its 95% band widens as fewer patients remain.
#
# ## Numbers to report
#
# Every curve is also a table. Here are the hazard, in deaths for each patient-month, and the times by which a quarter,
# a half and nine tenths have died.

# %%
fit.hazard([3, 12, 18, 36, 60])

# %%
fit.quantile([0.25, 0.5, 0.9])

# %% [markdown]
# A patient who has lived for a year may ask about the next one.

# %%
fit.survival(24, given=12)

# %% [markdown]
# ## Conclusion
#
# The monthly risk of death more than triples between month 3 and month 18, and then stays near 4% to 5%. Half the
# patients live about 21 months. The rows marked `extrapolated` lie past the last follow-up, at 48 months, and rest on
# an assumption about the hazard there: do not report them as findings.
#
# `fit.report("liver.html")` writes all this as one page, and `fit.save("liver.erlangsurv")` keeps the fit.

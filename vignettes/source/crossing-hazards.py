# %% [markdown]
# # When hazards cross
#
# A trial gave 90 patients with gastric cancer chemotherapy, with or without radiation. Does radiation help?

# %%
import numpy as np

import erlangsurv as es

gastric = es.datasets.load_gastric()
fit = es.fit(gastric, group="group", seed=1)
comparison = es.compare(fit, times=[180, 365, 1000])
print(comparison)

# %% [markdown]
# Cox's hazard ratio is 1.3, with an interval that holds 1. A reader would conclude that the arms hardly differ. The
# Schoenfeld test says that this model is wrong, but not how. The picture does.

# %%
comparison.plot()

# %% [markdown]
# On the left, the mixture follows each Kaplan-Meier curve. In the middle, Cox's curves cannot: they are too close
# together early, and apart late. On the right, the single ratio averages a period of clear harm with one of none.
#
# ## What to report instead
#
# The difference in restricted mean survival is the number of days gained or lost up to a horizon. It needs no
# assumption about hazards. `prob_greater` is the probability that the radiation arm does better.

# %%
fit.contrast("rmst", [365, 730, 1095], group="Chemotherapy+Radiation", reference="Chemotherapy")

# %% [markdown]
# ## With a known truth
#
# In the paper's Example 3, the treated group is a mixture of early and late deaths. The black lines are the truth.

# %%
from scipy.stats import lognorm

example = es.fit(es.simulate(3, n=200, seed=1), group="group", seed=1)
panels = es.compare(example).plot()

days = np.linspace(60, 500, 200)
control, early, late = lognorm(0.6, scale=np.exp(5)), lognorm(0.4, scale=np.exp(5)), lognorm(0.2, scale=np.exp(6))
treated = 0.4 * early.sf(days) + 0.6 * late.sf(days)
ratio = (0.4 * early.pdf(days) + 0.6 * late.pdf(days)) / treated / (control.pdf(days) / control.sf(days))
panels[1].plot(days, control.sf(days), days, treated, color="black", lw=1)
panels[2].plot(days, ratio, color="black", lw=1)
print(example.proportional_hazards())

# %% [markdown]
# ## Conclusion
#
# In the gastric trial, radiation more than doubles the early risk and costs about four months of life over two years.
# By three years the survival curves have nearly met. In Example 3, a large early benefit wears off. One hazard ratio
# hides both stories. Report the curves, and a difference in restricted mean survival at a horizon chosen beforehand.

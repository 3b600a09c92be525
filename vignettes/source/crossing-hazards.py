# %% [markdown]
# # When hazards cross
#
# A trial gave 90 patients with gastric cancer chemotherapy, with or without radiation. Does radiation help?
# `compare` sets our fit, which makes no assumption about the hazard ratio, beside the classical analyses.

# %%
import erlangsurv as es

gastric = es.datasets.load_gastric()
fit = es.fit(gastric, group="group", seed=1)
comparison = es.compare(fit, times=[180, 365, 1000])
print(comparison)

# %% [markdown]
# Cox's hazard ratio is 1.3, with an interval that holds 1. A reader would conclude that the arms hardly differ. The
# Schoenfeld test says that this model is wrong, but not how. The picture does.

# %%
for ax in comparison.plot():
    ax.set_xlabel("Days")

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
# The ratio of the hazards at chosen times says when the harm is done.

# %%
fit.contrast("hazard", [90, 365, 1000], group="Chemotherapy+Radiation", reference="Chemotherapy", kind="ratio")

# %% [markdown]
# ## Conclusion
#
# Radiation nearly triples the hazard at three months. The excess is gone after a year or so, and by three years the
# survival curves have nearly met. Over the first two years it costs 116 days of life, with a 95% interval of 10 to 216.
# Cox's one ratio of 1.3 hides all this. Report the curves, and a difference in restricted mean survival at a horizon
# chosen beforehand.

# %% [markdown]
# # Visits, late entry and whole weeks
#
# Event times are often not what a model assumes: they are known only between two visits, or seen only in those who
# lived to join the study, or rounded. This page takes a study of each kind from R's KMsurv, and sets our answer
# beside the usual shortcut.
#
# ## Events between visits
#
# 95 women with breast cancer had radiotherapy, alone or with chemotherapy. They were examined every few months for
# retraction of the breast, so each event lies between the last clear visit and the next. `time_upper` names that next
# visit, and is missing for a woman who never had the event.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from lifelines import KaplanMeierFitter, NelsonAalenFitter

import erlangsurv as es

breast = es.rbridge.load_dataset("bcdeter", "KMsurv")
breast["treatment"] = breast["treat"].map({1: "Radiotherapy", 2: "With chemotherapy"})
bounded = es.fit(breast, "lower", time_upper="upper", group="treatment", seed=1)

axes = plt.subplots(1, 2, figsize=(11, 3.8), layout="constrained")[1]
bounded.plot("survival", axes[0]).set_xlabel("Months")
bounded.plot("hazard", axes[1]).set_xlabel("Months")

# %% [markdown]
# The steps are Turnbull's estimate, the counterpart of Kaplan-Meier for intervals. The usual shortcut is to date each
# event to the visit that found it, and use Kaplan-Meier. That puts the events too late.


# %%
def shortcut(arm, months):
    dated = KaplanMeierFitter().fit(arm["upper"].fillna(arm["lower"]), arm["upper"].notna())
    return dated.predict(months)


months = [12, 24, 36]
dated = np.concatenate([shortcut(arm, months) for _, arm in breast.groupby("treatment")])
bounded.survival(months)[["group", "time", "estimate", "lower", "upper"]].assign(dated_to_the_visit=dated)

# %% [markdown]
# ## Late entry
#
# Residents moved into the Channing House retirement home at 61 or older. With age as the time scale, each is at risk
# only from the age of moving in, which `entry` names.

# %% tags=["warns"]
home = es.rbridge.load_dataset("channing", "KMsurv").query("age > ageentry")
home = home.assign(moved_in=home["ageentry"] / 12, age=home["age"] / 12, sex=home["gender"].map({1: "men", 2: "women"}))
delayed = es.fit(home, "age", "death", entry="moved_in", group="sex", seed=1)

# %% [markdown]
# So few men joined young that nothing can be said of survival from 61. As the warning advises, we ask about those who
# reach 70, and set Kaplan-Meier beside the answer.

# %%
ages, rows = [80, 90], {}
for sex, residents in home.query("age > 70").groupby("sex"):
    outcome = residents["age"], residents["death"]
    rows[sex] = pd.DataFrame(
        {
            "kaplan_meier": KaplanMeierFitter().fit(*outcome, entry=residents["moved_in"].clip(lower=70)).predict(ages),
            "entry_ignored": KaplanMeierFitter().fit(*outcome).predict(ages),
        }
    )
ours = delayed.survival(ages, given=70)[["group", "time", "estimate", "lower", "upper"]]
ours.join(pd.concat(rows, ignore_index=True))

# %% [markdown]
# Ignoring the entry counts the years before moving in as years survived, and flatters everyone.
#
# ## Whole weeks
#
# 927 mothers reported how many weeks they breast-fed. The fit notices whole numbers, takes a 3 to mean that feeding
# stopped during the third week, and says so.

# %%
feeding = es.rbridge.load_dataset("bfeed", "KMsurv")
weekly = es.fit(feeding, "duration", "delta", seed=1)
print(weekly)

# %%
axes = plt.subplots(1, 2, figsize=(11, 3.8), layout="constrained")[1]
weeks = np.linspace(0.5, 52, 300)
weekly.plot("survival", axes[0], times=weeks).set_xlabel("Weeks")
weekly.plot("hazard", axes[1], times=weeks).set_xlabel("Weeks")

weekly_rate = NelsonAalenFitter(nelson_aalen_smoothing=False).fit(feeding["duration"], feeding["delta"])
axes[1].plot(weekly_rate.cumulative_hazard_.diff().loc[:52], "k.", ms=4, label="Share who stop in each week")
axes[1].set_ylim(0, 0.5)
axes[1].legend(frameon=False)

# %% [markdown]
# The dots show that mothers also round to whole months: many stop at 12, 16 or 24 weeks, and few in between. The fitted
# hazard passes through that, and describes the trend.
#
# ## Conclusion
#
# With chemotherapy, 22% of women are free of retraction at three years, against 56% without it. Dating the events to
# the visits overstates such shares by up to eight points. Of women in the home who reach 70, 76% reach 80, and ignoring
# their late entry would make that 90%. About 8% of mothers stop breast-feeding in each of the first weeks, and 5% to 6%
# a week later on.
#
# The fit can notice rounding for itself. It cannot notice visits or late entry, so give it `time_upper` and `entry`.

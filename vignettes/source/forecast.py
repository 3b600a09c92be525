# %% [markdown]
# # A forecast: how many more events, and when?
#
# A trial gave ursodeoxycholic acid or a placebo to 170 patients with primary biliary cholangitis (`udca`, in R's
# survival package). Its outcome was the first sign that treatment had failed. Suppose that it is 30 June 1991,
# enrolment has just closed, and the committee must plan the final analysis. How many more failures will the next two
# years bring? The trial ran until June 1993, so we can check the answer.
#
# ## The data as they stood

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import erlangsurv as es

udca = es.rbridge.load_dataset("udca", "survival")
dates = udca.filter(like=".dt").apply(pd.to_datetime)
entered, last_seen = dates.pop("entry.dt"), dates.pop("last.dt")
failed = dates.min(axis=1)

today = pd.Timestamp("1991-06-30")
until = failed.fillna(last_seen).clip(upper=today)
trial = pd.DataFrame({"time": (until - entered).dt.days, "event": failed <= today})
trial["arm"] = udca["trt"].map({0: "placebo", 1: "UDCA"})

fit = es.fit(trial, group="arm", seed=1)
print(fit)

# %% [markdown]
# Few patients failed in their first year, and the hazard then rose. A forecast must allow for that.

# %%
axes = plt.subplots(1, 2, figsize=(11, 3.8), layout="constrained")[1]
fit.plot("survival", axes[0]).set_xlabel("Days from entry")
fit.plot("hazard", axes[1]).set_xlabel("Days from entry")

# %% [markdown]
# ## The forecast
#
# Each patient who is still followed has a chance of failing, which depends on their arm and on how long they have been
# in the trial. `forecast` adds these up. Its interval includes both the uncertainty of the curves and the chance of who
# fails. We leave out those who have already been lost, and expect to lose others at the same rate.

# %%
lost = ~trial["event"] & (until < today)
followed = trial[~trial["event"] & ~lost]
future = {"newdata": followed, "given": "time", "dropout": lost.sum() / trial["time"].sum()}
print(f"{len(followed)} are still followed, and {lost.sum()} were lost.")

days = np.array([182, 365, 547, 730])
forecast = fit.forecast(days, **future)

# %% [markdown]
# The usual forecast assumes a constant hazard in each arm. Here are both, beside what happened.

# %%
totals = trial.groupby("arm")[["event", "time"]].sum()
rate = followed["arm"].map(totals["event"] / totals["time"]).to_numpy()[:, None]
leaving = rate + future["dropout"]
constant = (rate / leaving * (1 - np.exp(-leaving * days))).sum(axis=0)

later = np.sort((failed[failed > today] - today).dt.days)
forecast.assign(constant_hazard=constant, happened=np.searchsorted(later, days, side="right"))

# %%
ax = fit.plot("forecast", times=np.linspace(0, 730, 74), enrolled=entered, **future)
counts = trial["event"].sum() + np.arange(later.size + 1)
ax.step([0, *later], counts, where="post", color="C1", lw=1.2, label="What happened")
ax.set_xlabel("Days from 30 June 1991")
ax.legend(frameon=False)

# %% [markdown]
# ## When will there be enough events?
#
# With `counts`, the forecast is of the days until so many more failures.

# %%
more = np.array([10, 20, 30])
fit.forecast(counts=more, **future).assign(happened=later[more - 1])

# %% [markdown]
# ## How much rests on the tail?
#
# Where `extrapolated` is true, over 5% of the failures come later in follow-up than any patient has yet been seen.
# The hazard there is an assumption, so try others.

# %%
tails = {"the default": "trend", "constant": "constant", "rising with time": es.Tail(slope=(1, 0.25))}
pd.concat({name: fit.project(tail=tail).forecast(730, **future) for name, tail in tails.items()}).droplevel(1)

# %% [markdown]
# ## Conclusion
#
# In mid-1991 the committee could expect 42 more failures in two years, with a 95% interval of 23 to 66, and the 30th of
# them after about 500 days. There were 35, and the 30th came on day 512. A constant hazard predicts only 25, because it
# averages in the quiet first year, which most patients had already passed. The choice of tail moves the forecast by
# under three failures, far less than the width of its interval. So plan on the interval, and forecast again as events
# come in.

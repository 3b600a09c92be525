"""An illness-death process whose occupancy is known, and three public studies as rows with states."""

import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid

import erlangsurv as es
from tests.support import r_data

COLUMNS = {"state": "state", "id": "id", "entry": "entry"}
# The Weibull shape and scale of well -> ill, well -> dead and ill -> dead.
WEIBULLS = ((0.9, 4.0), (1.5, 9.0), (1.3, 2.5))
# The log hazard ratios of the treated arm.
EFFECTS = (-0.5, 0.0, -0.2)


def cumulative(move, times, treated):
    shape, scale = WEIBULLS[move]
    return (times / scale) ** shape * np.exp(EFFECTS[move] * treated)


def simulate(size, clock, seed):
    """Two arms, with censoring between times 3 and 9."""
    rng = np.random.default_rng(seed)
    treated = np.arange(size) % 2

    def after(move, start):
        shape, scale = WEIBULLS[move]
        total = cumulative(move, start, treated) + rng.standard_exponential(size)
        return scale * (total / np.exp(EFFECTS[move] * treated)) ** (1 / shape)

    onset, direct, end = after(0, 0.0), after(1, 0.0), rng.uniform(3, 9, size)
    death = np.where(onset < direct, after(2, onset) if clock == "forward" else onset + after(2, 0.0), direct)
    last = np.minimum(death, end)
    trial = {"pfs": np.minimum(onset, last), "ill": onset < last, "os": last, "died": death < end, "arm": treated}
    return es.illness_death(trial, illness=("pfs", "ill"), death=("os", "died"))


def convolved(cumulatives, clock, grid):
    """(state, time) on a fine grid that starts at 0, from each move's cumulative hazard on it."""
    onset, direct, later = cumulatives
    well = np.exp(-onset - direct)
    arrivals, middles = -np.diff(well) * np.diff(onset) / np.diff(onset + direct), (grid[1:] + grid[:-1]) / 2
    if clock == "forward":
        ill = np.cumsum(arrivals * np.exp(np.interp(middles, grid, later))) * np.exp(-later[1:])
    else:
        ill = np.convolve(arrivals, np.exp(-np.interp(middles, grid, later)))[: middles.size]
    ill = np.append(0.0, ill)
    return np.array([well, ill, 1 - well - ill])


def truth(clock, treated, times):
    """Occupancy and time in each state, as (state, time)."""
    grid = np.linspace(0, max(times), 4001)
    occupancy = convolved([cumulative(move, grid, treated) for move in range(3)], clock, grid)
    spent = cumulative_trapezoid(occupancy, grid, initial=0)
    return tuple(np.array([np.interp(times, grid, curve) for curve in curves]) for curves in (occupancy, spent))


def colon():
    """Recurrence and death, in years."""
    data = r_data("colon").assign(time=lambda rows: rows["time"] / 365.25)
    recurrence, death = (data[data["etype"] == kind].reset_index(drop=True) for kind in (1, 2))
    trial = death.assign(recurrence=recurrence["time"], recurred=recurrence["status"])
    return es.illness_death(trial, illness=("recurrence", "recurred"), death=("time", "status"))


def mgus2():
    """Progression to malignancy and death, in months."""
    return es.illness_death(r_data("mgus2"), illness=("ptime", "pstat"), death=("futime", "death"))


def myeloid():
    """Complete response, relapse and death, in days."""
    rows = []
    for subject in r_data("myeloid").itertuples():
        moves = [(subject.crtime, "response"), (subject.rltime, "relapse")]
        moves = sorted(move for move in moves if move[0] < subject.futime)
        entry, state = 0.0, "entry"
        for time, event in [*moves, (subject.futime, "dead" if subject.death else "censored")]:
            rows.append((subject.id, subject.trt, entry, time, state, event))
            entry, state = time, event
    return pd.DataFrame(rows, columns=["id", "trt", "entry", "time", "state", "event"])

"""Known distributions for the simulation studies, each given by its cumulative hazard."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import gammaincc, ndtr

from erlangsurv._fronts.examples import EXAMPLES

Curve = Callable[[np.ndarray], np.ndarray]
_GRID = np.geomspace(1e-8, 1e6, 40_001)


def weibull(shape: float, scale: float = 1.0) -> Curve:
    return lambda t: (t / scale) ** shape


def lognormals(parts: list[tuple[float, float, float]]) -> Curve:
    return lambda t: -np.log(sum(w * ndtr((centre - np.log(t + 1e-300)) / sd) for w, centre, sd in parts) + 1e-300)


def bathtub(t: np.ndarray) -> np.ndarray:
    return 0.3 * np.sqrt(t) + (t / 4) ** 5


def early_and_late(t: np.ndarray) -> np.ndarray:
    return 0.3 * -np.expm1(-t / 0.4) + (t / 4) ** 3


def cure(t: np.ndarray) -> np.ndarray:
    return -np.log(0.35 + 0.65 * np.exp(-(t**1.4)))


def scan(t: np.ndarray) -> np.ndarray:
    return -np.log(0.2 * ndtr((2 - t) / 0.12) + 0.8 * np.exp(-t / 6) + 1e-300)


def burst(t: np.ndarray) -> np.ndarray:
    return -np.log(0.2 * gammaincc(6, t / 0.03) + 0.8 * np.exp(-((t / 10) ** 1.5)) + 1e-300)


def draw(cumulative: Curve, n: int, rng: Generator) -> np.ndarray:
    return np.exp(np.interp(rng.exponential(size=n), cumulative(_GRID), np.log(_GRID)))


@dataclass(frozen=True)
class Scenario:
    """`n` subjects in each arm, censored uniformly over `censoring`, if that is given."""

    arms: tuple[Curve, ...]
    n: int
    censoring: tuple[float, float] | None = None

    def simulate(self, rng: Generator, n: int | None = None) -> pd.DataFrame:
        n = n or self.n
        times = np.concatenate([draw(arm, n, rng) for arm in self.arms])
        limits = rng.uniform(*self.censoring, times.size) if self.censoring else np.inf
        arm = np.repeat(np.arange(len(self.arms)), n)
        return pd.DataFrame({"time": np.minimum(times, limits), "event": (times <= limits) * 1, "arm": arm})

    def grid(self) -> np.ndarray:
        """(arm, time): 20 even times between the 5% and 95% quantiles of each arm's observed events."""
        events = self.simulate(np.random.default_rng(0), 100_000).query("event == 1")
        return np.array([np.linspace(*rows["time"].quantile([0.05, 0.95]), 20) for _, rows in events.groupby("arm")])

    def survival(self, arm: int, times: np.ndarray) -> np.ndarray:
        return np.exp(-self.arms[arm](times))

    def hazard(self, arm: int, times: np.ndarray) -> np.ndarray:
        return (self.arms[arm](times * 1.00001) - self.arms[arm](times * 0.99999)) / (0.00002 * times)


_CONTROL = weibull(1.3, 1.5)
SCENARIOS = {
    "Example 1": Scenario((lognormals(EXAMPLES["bimodal"][""]),), 200),
    "Example 2": Scenario((lognormals(EXAMPLES["lognormal"][""]),), 200, (0, 600)),
    "Weibull": Scenario((weibull(1.5),), 200, (0, 4)),
    "early and late": Scenario((early_and_late,), 200, (2, 8)),
    "cure plateau": Scenario((cure,), 200, (2, 6)),
    "Example 3": Scenario(tuple(lognormals(parts) for parts in EXAMPLES["crossing"].values()), 100),
    "proportional": Scenario((_CONTROL, lambda t: 0.65 * _CONTROL(t)), 150, (1.5, 4.5)),
    "delayed": Scenario((_CONTROL, lambda t: 0.5 * (_CONTROL(t) + _CONTROL(np.minimum(t, 0.7)))), 150, (1.5, 4.5)),
    "crossing": Scenario((_CONTROL, weibull(0.75, 1.9)), 150, (1.5, 4.5)),
}
# These were fixed after the defaults, and no default was chosen on them.
FURTHER = {
    "log-logistic": Scenario((lambda t: np.log1p(t**2.5),), 200, (1, 5)),
    "Gompertz": Scenario((lambda t: 0.06 * np.expm1(np.minimum(0.9 * t, 100)),), 200, (1, 6)),
    "a step": Scenario((lambda t: 0.2 * t + 0.4 * np.maximum(t - 1.5, 0),), 300, (2, 6)),
    "seasonal": Scenario((lambda t: 0.4 * (t + 0.6 * (1 - np.cos(np.pi * t)) / np.pi),), 400, (2, 6)),
    "rare and falling": Scenario((weibull(0.7, 60),), 500, (1, 5)),
    "waning": Scenario((_CONTROL, lambda t: _CONTROL(t) + 0.3 * np.expm1(-2 * _CONTROL(t))), 150, (1.5, 4.5)),
}
SHARP = {"a scheduled scan": Scenario((scan,), 300, (10, 30)), "an early burst": Scenario((burst,), 300, (10, 30))}

"""`simulate`: the paper's three examples."""

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import ndtr

from erlangsurv._input.arguments import number, one_of, seed_of, whole_number
from erlangsurv._types import FloatArray

# Mixtures of log-normals, by group, as (weight, mean of the log, its standard deviation).
EXAMPLES: dict[str, dict[str, list[tuple[float, float, float]]]] = {
    "bimodal": {"": [(0.4, 1.0, 0.4), (0.6, 2.0, 0.2)]},
    "lognormal": {"": [(1.0, 5.0, 0.6)]},
    "crossing": {"C": [(1.0, 5.0, 0.6)], "T": [(0.4, 5.0, 0.4), (0.6, 6.0, 0.2)]},
}


def simulate(example: int | str = 1, n: int = 200, *, censoring: float = 0.0, seed: int | None = None) -> pd.DataFrame:
    """Simulate data from one of the paper's examples. LN(m, s) is the log-normal whose log has mean m and sd s.

    Parameters
    ----------
    example
        1 or "bimodal": 0.4 LN(1, 0.4) + 0.6 LN(2, 0.2). 2 or "lognormal": LN(5, 0.6). 3 or "crossing": the
        group C from LN(5, 0.6), and T from 0.4 LN(5, 0.4) + 0.6 LN(6, 0.2).
    n
        The number of rows in all.
    censoring
        The expected share of rows censored, by independent exponential times.

    Returns
    -------
    DataFrame
        The columns are `time`, `event` and, for the third example, `group`.

    Examples
    --------
    >>> es.simulate("crossing", 200, censoring=0.2, seed=1).shape
    (200, 3)
    """
    names = list(EXAMPLES)
    name = (
        one_of("example", example, names)
        if isinstance(example, str)
        else names[whole_number("example", example, 1, 3) - 1]
    )
    groups, rng = EXAMPLES[name], np.random.default_rng(seed_of(seed))
    n, censoring = whole_number("n", n, len(groups)), number("censoring", censoring, 0, 0.99)
    sizes = [part.size for part in np.array_split(np.arange(n), len(groups))]
    times = np.concatenate([_draw(parts, size, rng) for parts, size in zip(groups.values(), sizes, strict=True)])
    limits = rng.exponential(_censoring_mean(name, censoring), n) if censoring else np.inf
    frame = pd.DataFrame({"time": np.minimum(times, limits), "event": (times <= limits).astype(int)})
    return frame.assign(group=np.repeat(list(groups), sizes)) if len(groups) > 1 else frame


def _draw(parts: list[tuple[float, float, float]], size: int, rng: Generator) -> FloatArray:
    weight, centre, spread = np.array(parts).T
    chosen = rng.choice(len(parts), size, p=weight)
    return rng.lognormal(centre[chosen], spread[chosen])


def _censoring_mean(name: str, share: float) -> float:
    """The mean kappa for which 1 - E exp(-T / kappa) is this share."""
    from scipy.optimize import brentq

    edges = np.linspace(-3, 10, 2001)
    parts = [part for group in EXAMPLES[name].values() for part in group]
    mass = np.diff(sum(w * ndtr((edges - centre) / sd) for w, centre, sd in parts)) / len(EXAMPLES[name])
    log_times = (edges[1:] + edges[:-1]) / 2
    return float(np.exp(brentq(lambda x: -(mass * np.expm1(-np.exp(log_times - x))).sum() - share, -10, 700)))

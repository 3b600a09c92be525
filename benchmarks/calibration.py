"""Simulation-based calibration of every model. Exits with an error if any rank distribution is not uniform.

The smooth baseline is quick, and gets twice the replicates.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.common import in_parallel, replicates, show
from tests import hazard_truth, smooth_truth, truth


def study(ranks_of: Callable[..., Any], designs: list[tuple[str, ...]], count: int) -> pd.DataFrame:
    rows = {}
    for design in designs:
        ranks_of(*design, 0)
        ranks = in_parallel(ranks_of, ((*design, 10_000 + seed) for seed in range(count)))
        rows[": ".join(design)] = truth.uniformity(ranks)
    return pd.DataFrame(rows.values(), index=pd.Index(rows, name="design"))


def main() -> None:
    count = replicates(500, __doc__)
    hazard_ranks = partial(hazard_truth.calibration_ranks, thin=24)
    smooth_ranks = partial(smooth_truth.calibration_ranks, thin=16)
    tables = {
        "Mixtures": study(truth.calibration_ranks, truth.DESIGNS, count),
        "The smooth baseline": study(smooth_ranks, [(kind,) for kind in smooth_truth.KINDS], 2 * count),
        "The hazard regression on the mixture": study(hazard_ranks, [(kind,) for kind in hazard_truth.KINDS], count),
    }
    for title, table in tables.items():
        show(f"{title}: p-values for uniform ranks", table.round(3).reset_index())
    values = np.concatenate([table.stack().dropna() for table in tables.values()])
    print(f"\nThe smallest of {values.size} is {values.min():.3g}; Bonferroni's 5% limit is {0.05 / values.size:.2g}")
    raise SystemExit(bool(values.min() < 0.05 / values.size))


if __name__ == "__main__":
    main()

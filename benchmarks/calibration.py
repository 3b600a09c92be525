"""Simulation-based calibration of every model. Exits with an error if any rank distribution is not uniform."""

import pandas as pd

from benchmarks.common import in_parallel, replicates, show
from tests import truth


def main() -> None:
    count, rows = replicates(1000, __doc__), []
    for model, kind in truth.DESIGNS:
        truth.calibration_ranks(model, kind, 0)
        ranks = in_parallel(truth.calibration_ranks, ((model, kind, 10_000 + seed) for seed in range(count)))
        rows.append({"model": model, "observations": kind, **truth.uniformity(ranks)})
    table = pd.DataFrame(rows)
    show(f"p-values for uniform ranks, in {count:,} replicates", table.round(3))
    values = table.iloc[:, 2:].to_numpy()
    print(f"\nThe smallest of {values.size} is {values.min():.3g}; Bonferroni's 5% limit is {0.05 / values.size:.2g}")
    raise SystemExit(bool(values.min() < 0.05 / values.size))


if __name__ == "__main__":
    main()

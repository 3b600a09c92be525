"""Distinct rows, against numpy's."""

import numpy as np
import pytest

from erlangsurv._distinct import distinct_rows


@pytest.mark.parametrize("rows", [0, 1, 300])
@pytest.mark.parametrize("levels", [(), (1,), (1, 3, 1, 4), (2, 10**6, 3), (10**6, 2)])
def test_distinct_rows_are_numpys(rows, levels):
    table = np.random.default_rng(0).integers(levels or 1, size=(rows, len(levels))) / 2 - 1
    padded = np.column_stack([table, np.zeros(rows)])
    _, first, kind = np.unique(padded, axis=0, return_index=True, return_inverse=True)
    assert [each.tolist() for each in distinct_rows(table)] == [first.tolist(), kind.ravel().tolist()]

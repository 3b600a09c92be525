"""Pooling, priors on effects and fits without rows, on the command line."""

import numpy as np
import pytest

import erlangsurv as es
from erlangsurv._fronts.cli import main
from tests.fronts.test_pool import NEW, imputations


def test_imputations_are_fitted_with_a_prior_pooled_and_saved_without_rows(tmp_path, capsys):
    saved = []
    for k, rows in enumerate(imputations(2)):
        rows.to_csv(source := tmp_path / f"{k}.csv", index=False)
        options = f"--effect-prior arm -0.5 0.001 --iterations 30 --chains 2 --seed 1 --times 1 --out {tmp_path}/{k}"
        assert main(["regress", str(source), "age + arm", *options.split()]) == 0
        saved.append(str(tmp_path / str(k) / "fit.erlangsurv"))
    assert main(["pool", *saved, "--no-rows", "--times", "1", "--out", str(tmp_path / "all")]) == 0
    assert "pooled over 2 imputations" in capsys.readouterr().out
    pooled, each = es.load(tmp_path / "all" / "fit.erlangsurv"), map(es.load, saved)
    expected = np.concatenate([fit.draws("survival", 1, newdata=NEW) for fit in each])
    np.testing.assert_allclose(pooled.draws("survival", 1, newdata=NEW), expected)
    assert np.log(pooled.draws("hazard_ratio", term="arm")).mean() == pytest.approx(-0.5, abs=0.002)
    assert main(["pool", str(tmp_path / "all" / "fit.erlangsurv"), saved[0]]) == 2
    assert main(["pool", *saved, "--out", str(tmp_path / "0")]) == 2 and "overwrite" in capsys.readouterr().err

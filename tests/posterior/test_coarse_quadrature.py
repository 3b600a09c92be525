"""A regression says so if its quadrature is still too coarse after the last refinement."""

import pytest

import erlangsurv as es
from tests.support import warnings_of

TOLERANCES = {
    "smooth": ["erlangsurv._sampling.tuning.SMOOTH_QUADRATURE_TOLERANCE"],
    "mixture": ["erlangsurv._sampling.tuning.QUADRATURE_TOLERANCE"],
}


@pytest.mark.parametrize("baseline", ["smooth", pytest.param("mixture", marks=pytest.mark.slow)])
def test_a_tolerance_that_is_out_of_reach_gives_a_warning_that_is_saved(baseline, monkeypatch, tmp_path):
    def fitted():
        options = {"baseline": baseline, "power": 1 if baseline == "mixture" else "auto", "iterations": 30}
        return warnings_of(es.regress, es.datasets.load_gastric(), "group", **options)

    assert "quadrature" not in fitted()[1]
    for name in TOLERANCES[baseline]:
        monkeypatch.setattr(name, 1e-12)
    fit, said = fitted()
    assert f"likelihood is about {fit.diagnostics().attrs['compression_error']:.2g}" in said
    assert "quadrature" in str(es.load(fit.save(tmp_path / "fit")))

import io
import json
import os
import pickle
import zipfile

import joblib
import numpy as np
import pandas as pd
import pytest

import erlangsurv as es
from tests.support import ROOT, slow_but_for

SAVED = ROOT / "tests" / "saved"


def tables(fit):
    return [fit.summary(), fit.diagnostics(), fit.hazard([3, 30]), fit.quantile(), fit.sample(5, seed=1), fit.check()]


@pytest.mark.parametrize("name", slow_but_for(["liver"], ["liver", "gastric", "regression"]))
def test_a_reloaded_fit_gives_identical_tables(name, request, tmp_path):
    fit = request.getfixturevalue(name)
    joblib.dump(fit, tmp_path / "job")
    for copy in (es.load(fit.save(tmp_path / "fit")), pickle.loads(pickle.dumps(fit)), joblib.load(tmp_path / "job")):
        assert (str(copy), copy.prior, copy.groups) == (str(fit), fit.prior, fit.groups)
        for ours, theirs in zip(tables(copy), tables(fit), strict=True):
            pd.testing.assert_frame_equal(ours, theirs, check_exact=True)


@pytest.mark.parametrize("name", ["v1-groups", "v1-regression"])
def test_files_of_every_released_format_open(name):
    fit, expected = es.load(SAVED / f"{name}.erlangsurv"), pd.read_csv(SAVED / f"{name}.csv")
    pd.testing.assert_frame_equal(fit.hazard([100, 300]), expected, check_dtype=False, rtol=1e-8)
    assert (fit.power, fit.resolution, fit.seed, fit.converged) == (0.5, 7, 1, False)


def test_an_interrupted_save_leaves_the_old_file(liver, gastric, tmp_path, monkeypatch):
    path = liver.save(tmp_path / "fit")

    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        gastric.save(path)
    assert str(es.load(path)) == str(liver) and list(tmp_path.iterdir()) == [path]


def rewritten(content, name, change):
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(result, "w") as new:
        for member in old.namelist():
            new.writestr(member, change(old.read(member)) if member == name else old.read(member))
    return result.getvalue()


def manifest(**changes):
    return lambda content: rewritten(content, "erlangsurv.json", lambda text: json.dumps(json.loads(text) | changes))


def array(values):
    buffer = io.BytesIO()
    np.save(buffer, values)
    return lambda content: rewritten(content, "atoms/offsets.npy", lambda _: buffer.getvalue())


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda content: content[: len(content) // 2], "cut short"),
        (lambda content: b"", "cut short"),
        (lambda content: content.replace(b"NUMPY", b"NUMPX", 1), "damaged: Bad CRC"),
        (lambda content: b"time,event\n1,1\n", "not a saved erlangsurv fit"),
        (manifest(format="other"), "not a saved erlangsurv fit"),
        (manifest(version=99), "version 99 by a later erlangsurv"),
        (manifest(formula="print(dose)"), "may use columns"),
        (array(np.arange(3)), "do not fit together"),
        (array(np.array([{}])), "damaged.*pickle"),
    ],
)
def test_bad_files_say_what_is_wrong(damage, message, tmp_path):
    (tmp_path / "fit").write_bytes(damage((SAVED / "v1-regression.erlangsurv").read_bytes()))
    with pytest.raises(es.DataError, match=message):
        es.load(tmp_path / "fit")


@pytest.mark.parametrize("name", ["v2-causes", "v2-long-term"])
def test_files_of_format_2_open(name):
    fit, expected = es.load(SAVED / f"{name}.erlangsurv"), pd.read_csv(SAVED / f"{name}.csv")
    pd.testing.assert_frame_equal(fit.hazard([100, 300, 2000]), expected, check_dtype=False, rtol=1e-6)


@pytest.mark.parametrize("name", ["v3-frailty", "v3-states", "v3-without-rows"])
def test_files_of_format_3_open(name):
    fit, expected = es.load(SAVED / f"{name}.erlangsurv"), pd.read_csv(SAVED / f"{name}.csv")
    found = fit.survival([50, 100, 300], newdata=expected.filter(regex="age|sex").head(1))
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-6)

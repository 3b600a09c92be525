import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from erlangsurv._compiler import jit
from erlangsurv._compiler.elementary import exp, log
from erlangsurv._compiler.memory import aligned_zeros, gather, load, load_wide, store, store_rows
from erlangsurv._compiler.vectors import LANES, WIDE
from tests.support import ROOT


@jit.kernel
def log_and_exp(values, result):
    for u in range(0, values.size, LANES):
        store(result, (0, u), log(load(values, u)))
        store(result, (1, u), exp(load(result, (0, u))))


def test_vector_log_and_exp():
    values, result = np.append(np.geomspace(1e-300, 1e300, 4000), np.linspace(0.5, 2, 4000)), np.empty((2, 8000))
    log_and_exp(values, result)
    np.testing.assert_allclose(result[0], np.log(values), rtol=1e-15, atol=1e-13)
    np.testing.assert_allclose(result[1], np.exp(result[0]), rtol=1e-13)


@jit.kernel
def look_up(logs, table, offsets, rows, entries):
    for i in range(len(logs)):
        row = exp(load_wide(logs, (i, 0)))
        store(rows, (i, 0), row)
        store_rows(offsets, 0, row)
        store(entries, (i, 0), gather(table, (3, 0), offsets, 0))


def test_wide_float32_exp_finds_each_lane_its_own_row():
    rng = np.random.default_rng(0)
    logs, table = rng.uniform(-5, np.log(900), (200, WIDE)).astype(np.float32), rng.random((904, WIDE))
    rows, entries = np.empty_like(logs), np.empty(logs.shape)
    look_up(logs, table, aligned_zeros(WIDE, dtype=np.int32), rows, entries)
    np.testing.assert_allclose(rows, np.exp(logs.astype(float)), rtol=1e-6)
    np.testing.assert_array_equal(entries, table[3 + rows.astype(int), np.arange(WIDE)])


def test_an_edit_to_a_callee_in_another_file_changes_the_cache_key(tmp_path):
    keys = []
    for version, (callee, bystander) in enumerate([("x = 1", ""), ("x = 2", ""), ("x = 2", "y = 1")]):
        root = tmp_path / str(version)
        root.mkdir()
        files = {"a": "from erlangsurv.b import x", "b": "from erlangsurv.c import x", "c": callee, "d": bystander}
        for name, text in files.items():
            (root / f"{name}.py").write_text(text)
        keys.append(jit.source_key(root / "a.py", root))
    assert keys[0] != keys[1] == keys[2]


PROGRAM = """
import erlangsurv as es
from erlangsurv._compiler import jit
{}
with jit.announcing_compilation(True):
    print(es.sample_prior(fixed=dict(theta=1, M=1), draws=1).survival(1)["estimate"][0])
"""


def run(folder, setup=""):
    environment = os.environ | {"ERLANGSURV_CACHE_DIR": str(folder)}
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM.format(setup)], env=environment, cwd=ROOT, capture_output=True, text=True
    )
    assert float(done.stdout) == pytest.approx(np.exp(-1)), done.stderr
    return done.stderr


def test_compiling_is_announced_happens_once_and_outlives_a_damaged_cache(tmp_path):
    assert "compiling" in run(tmp_path)
    assert run(tmp_path) == ""
    for pattern, damage in [("*.nbc", b"damaged"), ("*.nbi", b"")]:
        for file in tmp_path.rglob(pattern):
            file.write_bytes(damage)
        assert "compiling" in run(tmp_path)
    assert run(tmp_path) == ""


def test_no_home_folder_is_no_obstacle(tmp_path, monkeypatch):
    def homeless(_):
        raise RuntimeError("Could not determine home directory.")

    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    for answer in (homeless, lambda name: Path("~/.cache", name)):
        monkeypatch.setattr(jit, "user_cache_path", answer)
        monkeypatch.setenv("ERLANGSURV_CACHE_DIR", "chosen")
        assert jit.cache_folder.__wrapped__() == tmp_path / "chosen"
        monkeypatch.delenv("ERLANGSURV_CACHE_DIR")
        assert jit.cache_folder.__wrapped__() == ROOT / "erlangsurv" / "__pycache__"


def test_no_writable_folder_is_no_obstacle(tmp_path):
    run(tmp_path, "def refuse(**_): raise PermissionError\n_jit.tempfile.TemporaryFile = refuse")
    assert not list(tmp_path.iterdir())


@jit.step
def _corners(table, row):
    table[row, -1] = table[-1, 0] + table[row, 1]
    return table[0][-2]


@jit.kernel
def corners(table, row):
    return _corners(table, row)


def test_a_constant_index_in_a_step_may_count_from_the_end():
    table = np.arange(12.0).reshape(3, 4)
    assert corners(table, 1) == 2 and table[1].tolist() == [4, 5, 6, 13]

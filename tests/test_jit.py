import os
import platform
import runpy
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from erlangsurv._compiler import cache, jit, mode
from erlangsurv._compiler.elementary import exp, log
from erlangsurv._compiler.memory import aligned_zeros, gather, load, load_wide, store, store_rows
from erlangsurv._compiler.vectors import LANES, WIDE
from tests.support import ROOT
from tests.test_layers import imports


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
        keys.append(cache.source_key(root / "a.py", root))
    assert keys[0] != keys[1] == keys[2]


def test_a_kernel_keeps_the_key_of_the_source_that_was_imported(tmp_path):
    text = "from erlangsurv._compiler.jit import kernel\n@kernel\ndef one():\n    return 1\n"
    imported, twin = tmp_path / "imported.py", tmp_path / "twin.py"
    for path in (imported, twin):
        path.write_text(text)
    runpy.run_path(str(imported))
    imported.write_text(text.replace("1", "2"))
    assert cache.source_key(imported) == cache.source_key(twin)


KERNELS = """
import numpy as np
from erlangsurv._compiler.jit import announcing_compilation, kernel, step
from erlangsurv._compiler.memory import gather, load, load_wide, store, store_rows
from erlangsurv._compiler.mode import patches
from erlangsurv._compiler.vectors import splat, splat_wide, total

@step
def _product(a, b):
    return a * b

@kernel
def multiply_add(a, b, c):
    return _product(a, b) + c

@kernel
def reach(table, offsets, how, row, column):
    if how == 0:
        table[row, column] = 1.0
    elif how == 1:
        table[0, 0] = total(load(table, (row, column)))
    elif how == 2:
        store(table[row], column, splat(1.0))
    elif how == 3:
        table[0, 0] = total(load_wide(table, (row, column)))
    else:
        store_rows(offsets, 0, splat_wide(float(row)))
        table[0, 0] = total(gather(table, (0, column), offsets, 0))
"""
ANSWER = "with announcing_compilation(True): print(multiply_add(2.0, 3.0, 1.0), bool(patches()))"
# The disk refuses a kernel's machine code, but takes its small index.
FULL_DISK = """
import builtins
def full(path, *args, real=open, **options):
    if ".nbc.tmp" in str(path):
        raise OSError(28, "No space left on device")
    return real(path, *args, **options)
builtins.open = full
"""


def run(folder, program, setup="", **variables):
    """The words that a new process prints, and its errors. Its kernels and its cache are in the folder."""
    (folder / "kernels.py").write_text(KERNELS)
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("NUMBA_", "ERLANGSURV_"))}
    environment |= {"ERLANGSURV_CACHE_DIR": str(folder / "cache"), "PYTHONPATH": str(ROOT)} | variables
    command = [sys.executable, "-c", f"{setup}\nfrom kernels import *\n{program}"]
    done = subprocess.run(command, env=environment, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split(), done.stderr


def damage(folder, pattern, content):
    files = list(folder.rglob(pattern))
    assert files
    for file in files:
        file.write_bytes(content)


def test_a_kernel_is_compiled_once_and_a_damaged_entry_is_replaced(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)

    def double(x):
        return 2 * x

    def compiles():
        with jit.announcing_compilation(True):
            assert jit.kernel(double)(4) == 8
        return "compiling" in capsys.readouterr().err

    assert compiles() and not compiles()
    damage(tmp_path, "*.nbc", b"damaged")
    assert compiles() and not compiles()


@pytest.mark.slow
@pytest.mark.parametrize("patches", ["", "none"])
def test_compiling_is_announced_happens_once_and_outlives_a_damaged_cache(tmp_path, patches):
    def compiles():
        answer, errors = run(tmp_path, ANSWER, ERLANGSURV_PATCHES=patches)
        assert answer[0] == "7.0"
        return "compiling" in errors

    assert compiles() and not compiles()
    for pattern, content in [("*.nbc", b"damaged"), ("*.nbi", b"")]:
        damage(tmp_path, pattern, content)
        assert compiles()
    assert not compiles()


@pytest.mark.slow
def test_a_failed_write_never_leaves_code_for_other_arguments(tmp_path):
    assert run(tmp_path, ANSWER)[0][0] == "7.0"
    damage(tmp_path, "*.nbi", b"")
    for setup in (FULL_DISK, ""):
        assert run(tmp_path, "print(multiply_add(2, 3, 1))", setup)[0] == ["7"]


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="it names two processors of that family")
def test_a_failed_write_never_leaves_code_for_another_processor(tmp_path):
    program = "f = multiply_add.compiled(1.0, 1.0, 1.0); print(f.stats.cache_hits.total(), f.stats.cache_path)"
    older = {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": ""}
    hosts_entry = run(tmp_path, program)[0][1]
    damage(tmp_path, "*.nbi", b"")
    run(tmp_path, program, FULL_DISK, **older)
    hits, entry = run(tmp_path, program, **older)[0]
    assert hits == "0" and entry != hosts_entry
    # With the host's fused multiply-add, the product would not be rounded to 1.
    assert run(tmp_path, "print(multiply_add(0.1, 10.0, -1.0))", **older)[0] == ["0.0"]


@pytest.mark.parametrize(
    ("setup", "warns"),
    [
        pytest.param("import numba; numba.__version__ = '0.999.0'", False, marks=pytest.mark.slow),
        pytest.param(
            "import sys; sys.modules['erlangsurv._compiler.patches.deferred'] = None", True, marks=pytest.mark.slow
        ),
        ("from erlangsurv._compiler.patches import deferred; del deferred._Library", True),
    ],
    ids=["untested numba", "a patch does not import", "a patch does not apply"],
)
def test_without_the_patches_plain_numba_takes_over(tmp_path, setup, warns):
    tested = "import numba, erlangsurv._compiler.mode as mode; mode.TESTED_NUMBA = (numba.__version__,)"
    answer, errors = run(tmp_path, ANSWER, f"{tested}\n{setup}")
    assert answer == ["7.0", "False"] and ("plain numba" in errors) == warns


def test_the_patches_apply_on_a_tested_numba():
    assert corners(np.zeros((3, 4)), 1) == 0
    wanted = numba.__version__ in mode.TESTED_NUMBA and os.environ.get("ERLANGSURV_PATCHES") != "none"
    assert (mode.patches() is not None) == (wanted and not mode.CHECKS_BOUNDS)


@pytest.mark.slow
def test_bounds_are_checked_in_vectors_too_and_in_a_cache_of_their_own(tmp_path):
    arguments = "np.zeros((3, 32)), np.zeros(32, np.int32)"
    run(tmp_path, f"reach({arguments}, 0, 0, 0)", ERLANGSURV_PATCHES="none")
    inside = [(0, 2, 31), (1, 2, 24), (2, 2, 24), (3, 2, 0), (4, 2, 0)]
    outside = [(0, 2, 32), (1, 0, 25), (1, 3, 0), (1, 1, -1), (2, 0, 25), (3, 0, 1), (4, 3, 0), (4, 2, 1), (4, -1, 0)]
    program = f"""
for place in {inside + outside}:
    try:
        reach({arguments}, *place)
        print("inside")
    except IndexError:
        print("outside")
"""
    assert run(tmp_path, program, NUMBA_BOUNDSCHECK="1")[0] == ["inside"] * len(inside) + ["outside"] * len(outside)


@pytest.mark.slow
def test_loading_a_fit_needs_no_patch(tmp_path):
    program = f"""
import sys, erlangsurv as es
fit = es.load({str(ROOT / "tests/saved/v2-causes.erlangsurv")!r})
print(len(fit.causes))
"""
    answer, _ = run(tmp_path, program, "import sys; sys.modules['erlangsurv._compiler.patches'] = None")
    assert answer == ["2"]


def test_only_the_patches_use_numbas_internals():
    public = {"numba", "numba.extending", "numba.core.errors", "numba.core.cgutils", "numba.types"}
    for path in (ROOT / "erlangsurv").rglob("*.py"):
        names = [name for name in imports(path) if name.split(".")[0] == "numba" and "patches" not in path.parts]
        assert not names or path.parent.name == "_compiler", path
        assert all(name in public or name.rpartition(".")[0] in public - {"numba"} for name in names), path


def test_a_kernel_takes_named_arguments_and_arrays_of_any_order():
    table = np.arange(12.0).reshape(3, 4)
    assert corners(table.copy(), row=1) == corners(np.asfortranarray(table), 1) == 2
    assert corners(table[:, ::-1], 1) == 1


def test_no_home_folder_is_no_obstacle(tmp_path, monkeypatch):
    def homeless(_):
        raise RuntimeError("Could not determine home directory.")

    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    for answer in (homeless, lambda name: Path("~/.cache", name)):
        monkeypatch.setattr(cache, "user_cache_path", answer)
        monkeypatch.setenv("ERLANGSURV_CACHE_DIR", "chosen")
        assert cache.cache_folder.__wrapped__() == tmp_path / "chosen"
        monkeypatch.delenv("ERLANGSURV_CACHE_DIR")
        assert cache.cache_folder.__wrapped__() == ROOT / "erlangsurv" / "__pycache__"


@pytest.mark.slow
def test_no_writable_folder_is_no_obstacle(tmp_path):
    setup = "import tempfile\ndef refuse(**_): raise PermissionError\ntempfile.TemporaryFile = refuse"
    assert run(tmp_path, ANSWER, setup)[0][0] == "7.0" and not list(tmp_path.rglob("*.nbc"))


@jit.step
def _corners(table, row):
    table[row, -1] = table[-1, 0] + table[row, 1]
    return table[0][-2]


@jit.kernel
def corners(table, row):
    return _corners(table, row)


def test_an_index_in_a_step_may_count_from_the_end():
    table = np.arange(12.0).reshape(3, 4)
    assert corners(table, 1) == 2 and table[1].tolist() == [4, 5, 6, 13]
    assert corners(table, -1) == 2 and table[2].tolist() == [8, 9, 10, 17]

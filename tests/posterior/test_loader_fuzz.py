"""A file may come from anyone. Whatever is changed in it, `load` gives a `DataError` or a fit that works."""

import io
import json
import sys
import zipfile

import numpy as np
import pytest

import erlangsurv as es
from erlangsurv._fronts.fitted import _from_bytes
from tests.support import quick_fit

MANIFEST = "erlangsurv.json"
ODD = [None, True, -1, 0, 0.5, 3, 1e308, 10**30, float("nan"), "", "x", "groups", "linear-ddp", [], [0], {}, {"a": 1}]
ODD += ["__import__('this')", "this.s"]


OUTSIDE = {
    "cure": True,
    "background": es.Background({"age": [0, 3], "hazard": [0.01, 0.02]}, age="dose"),
    "external": {"start": [30], "stop": [35], "n": [9], "survivors": [7], "group": ["C"], "dose": [1]},
}
KINDS = {
    "groups": {},
    "linear-ddp": {"covariates": "dose"},
    "hazard-regression": {"function": es.regress, "formula": "dose", "smooth": ["dose"], "scales": 2, **OUTSIDE},
    "competing": {"event": "status", "censored": 0},
}


@pytest.fixture(scope="module", params=KINDS)
def members(request, tmp_path_factory):
    data = es.simulate(3, 40, censoring=0.2, seed=1).assign(dose=np.arange(40) % 3).eval("time = time // 40")
    data["status"] = data["event"] * (1 + np.arange(40) % 2)
    fit = quick_fit(data, group="group", rounding="down", draws=5, **KINDS[request.param])
    with zipfile.ZipFile(fit.save(tmp_path_factory.mktemp("fuzz") / "fit")) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(members, method=zipfile.ZIP_STORED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def places(node):
    for key in range(len(node)) if isinstance(node, list) else node if isinstance(node, dict) else ():
        yield node, key
        yield from places(node[key])


def changed_manifest(content, rng):
    manifest = json.loads(content)
    node, key = (options := list(places(manifest)))[rng.integers(len(options))]
    if rng.random() < 0.15:
        del node[key]
    else:
        node[key] = ODD[rng.integers(len(ODD))]
    return json.dumps(manifest)


def changed_array(content, rng):
    values, buffer = np.load(io.BytesIO(content)), io.BytesIO()
    if rng.random() < 0.6 and values.dtype.kind in "if":
        odd = [-1, 0, 7, 2**62] + [np.nan, np.inf, 1e300, 1e-300] * (values.dtype.kind == "f")
        values.flat[rng.integers(values.size)] = odd[rng.integers(len(odd))]
    else:
        flat = values.ravel()
        others = [flat[:0], flat[1:], flat[0], values[None], flat[::-1].reshape(values.shape), values.astype(str)]
        others += [np.ones(values.shape, kind) for kind in (bool, int, float, complex, np.float16, object)]
        values = others[rng.integers(len(others))]
    np.save(buffer, values)
    return buffer.getvalue()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_changed_file_is_refused_or_works(members):
    rng, refused, rounds = (
        np.random.default_rng(1),
        0,
        200 if json.loads(members[MANIFEST])["kind"] == "groups" else 100,
    )
    for _ in range(rounds):
        name = MANIFEST if rng.random() < 0.4 else rng.choice(list(members))
        content = zipped(
            members | {name: (changed_manifest if name == MANIFEST else changed_array)(members[name], rng)}
        )
        try:
            fit = _from_bytes(content)
        except es.DataError:
            refused += 1
            continue
        assert fit.survival([0.5, 3])["estimate"].between(0, 1).all(), name
        assert "median" in str(fit) and len(fit.diagnostics()) and fit.prior, name
    assert rounds / 2 < refused < rounds and "this" not in sys.modules


def test_bombs_are_refused_before_they_are_unpacked(members):
    with pytest.raises(es.DataError, match="compressed"):
        _from_bytes(zipped(members | {"more.npy": bytes(20_000_000)}, zipfile.ZIP_DEFLATED))
    for shape, kind in (((10**12,), "<f8"), ((10**12, 0), "<f8"), ((10**12,), "<U0")):
        header = io.BytesIO()
        np.lib.format.write_array_header_1_0(header, {"descr": kind, "fortran_order": False, "shape": shape})
        with pytest.raises(es.DataError, match="do not fit together"):
            _from_bytes(zipped(members | {"diagnostics/quantity.npy": header.getvalue()}))


def test_the_manifest_names_the_kind_and_a_file_may_be_zipped_again(members, request):
    manifest = json.loads(members[MANIFEST])
    assert (manifest["version"], manifest["kind"]) == (3, request.node.callspec.params["members"])
    assert _from_bytes(zipped(members, zipfile.ZIP_DEFLATED)).rounding == "down"
    with pytest.raises(es.DataError, match=r"unknown kind of model 'os\.system'"):
        _from_bytes(zipped(members | {MANIFEST: json.dumps(manifest | {"kind": "os.system"})}))

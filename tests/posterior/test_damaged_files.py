"""Damage to a saved fit is refused, at a cost in memory that is in proportion to the file."""

import io
import json
import tracemalloc
import zipfile

import numpy as np
import pytest

import erlangsurv as es
from erlangsurv._fronts import storage
from tests.posterior.test_loader_fuzz import KINDS, MANIFEST, zipped
from tests.support import ROOT, quick_fit


def members_of(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def saved(kind, draws):
    data = es.simulate(3, 40, censoring=0.2, seed=1).assign(dose=np.arange(40) % 3).eval("time = time / 40")
    data["status"] = data["event"] * (1 + np.arange(40) % 2)
    return storage.to_bytes(quick_fit(data, group="group", draws=draws, iterations=draws, **KINDS[kind])._result)


def peak_of_loading(content):
    tracemalloc.start()
    try:
        storage.from_bytes(content)
    except es.DataError:
        pass
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return peak


@pytest.mark.slow
@pytest.mark.parametrize("member", ["prior/cure", "tail/spans"])
def test_no_flipped_bit_in_an_old_directory_changes_the_fit(member):
    content = (ROOT / "tests" / "saved" / "v2-long-term.erlangsurv").read_bytes()
    whole, name = storage.to_bytes(storage.from_bytes(content)), content.rindex(f"{member}.npy".encode())
    # The lengths of the entry's name, extra field and comment; the name; and the record that ends the directory.
    places = [*range(name - 18, name - 12), *range(name, name + len(member) + 4), *range(-14, -2)]
    refused = 0
    for place in places:
        for bit in range(8):
            damaged = bytearray(content)
            damaged[place] ^= 1 << bit
            try:
                assert storage.to_bytes(storage.from_bytes(bytes(damaged))) == whole, (place, bit)
            except es.DataError:
                refused += 1
    assert refused > 7 * len(places)


def test_an_optional_array_that_is_lost_is_missed():
    members = members_of(saved("groups", 5))
    members["tail/other.npy"] = members.pop("tail/spans.npy")
    with pytest.raises(es.DataError, match="lacks the array 'tail/spans'"):
        storage.from_bytes(zipped(members))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["groups", "linear-ddp", "hazard-regression"])
def test_no_array_on_another_axis_costs_the_square_of_the_draws(kind):
    members = members_of(content := saved(kind, 400))
    usual = peak_of_loading(content)
    for name in members.keys() - {MANIFEST}:
        values = np.load(io.BytesIO(members[name]))
        if values.size >= 400:
            np.save(turned := io.BytesIO(), values[:, None])
            assert peak_of_loading(zipped(members | {name: turned.getvalue()})) < 2 * usual, name


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
@pytest.mark.parametrize("item", [[], {}, {"": {}}, 1.5, "x" * 20])
def test_a_vast_manifest_costs_little(item, method):
    members = members_of((ROOT / "tests" / "saved" / "v2-causes.erlangsurv").read_bytes())
    manifest = json.loads(members[MANIFEST]) | {"more": [item] * 60_000}
    content = zipped(members | {MANIFEST: json.dumps(manifest, separators=(",", ":"))}, method)
    assert peak_of_loading(content) < 50 * len(content)

import os
import subprocess
import sys
import tomllib
import zipfile

import pytest
from hatchling.builders.wheel import WheelBuilder
from packaging.requirements import Requirement

from tests.support import ROOT


@pytest.mark.slow
def test_the_wheel_runs_the_demo_outside_the_checkout(tmp_path):
    wheel = next(WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"]))
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    program = "import erlangsurv as es; print(es.__file__); import erlangsurv.__main__"
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    done = subprocess.run(
        [sys.executable, "-c", program, "demo"], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0 and done.stdout.startswith(str(tmp_path)), done.stderr
    assert "622 observations, 363 events, 259 censored" in done.stdout and "Converged" in done.stdout
    assert (tmp_path / "erlangsurv-demo" / "curves.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("system", "machine", "latest"), [("darwin", "x86_64", False), ("darwin", "arm64", True), ("linux", "x86_64", True)]
)
def test_only_an_intel_mac_is_held_to_the_last_numba_with_its_wheels(system, machine, latest):
    needs = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    place = {"sys_platform": system, "platform_machine": machine}
    bounds = [r.specifier for r in needs if r.name == "numba" and (not r.marker or r.marker.evaluate(place))]
    assert [all(version in bound for bound in bounds) for version in ("0.62.1", "0.63.0")] == [True, latest]

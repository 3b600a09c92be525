import os
import subprocess
import sys
import zipfile

from hatchling.builders.wheel import WheelBuilder

from tests.support import ROOT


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

"""What each patch to numba's internals buys: the CPU time of compiling and of sampling, with that patch left out."""

import os
import subprocess
import sys
import tempfile

import pandas as pd

from benchmarks.common import show
from erlangsurv._compiler.patches import PATCHES

PROGRAM = """
import time, warnings
import erlangsurv as es
warnings.simplefilter("ignore", UserWarning)
liver, same = es.datasets.load_liver(), dict(seed=1, threads=1, power=1, scales=1, progress=False)

def seconds(function, *arguments, **options):
    start = time.process_time()
    function(liver, *arguments, **options, **same)
    return time.process_time() - start

for function, arguments, iterations in [(es.fit, [], 8000), (es.regress, ["age + C(sex)"], 600)]:
    times = [seconds(function, *arguments, iterations=n, baseline="mixture") for n in (10, iterations, iterations)]
    print(times[0], min(times[1:]))
"""
COLUMNS = ["compiling fit, s", "fit, s", "then compiling regress, s", "regress, s"]


def measure(patches: str) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"ERLANGSURV_CACHE_DIR": folder, "ERLANGSURV_PATCHES": patches}
        environment.pop("NUMBA_CACHE_DIR", None)
        output = subprocess.check_output([sys.executable, "-c", PROGRAM], env=environment, text=True)
    return dict(zip(COLUMNS, map(float, output.split()), strict=True))


def main() -> None:
    choices = {"all": ",".join(PATCHES)}
    choices |= {f"without {name}": ",".join(other for other in PATCHES if other != name) for name in PATCHES}
    choices |= {"none": "none"}
    show("Patches", pd.DataFrame([{"patches": label, **measure(patches)} for label, patches in choices.items()]))


if __name__ == "__main__":
    main()

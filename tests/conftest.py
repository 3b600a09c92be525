import gc

import matplotlib
import pytest
from hypothesis import HealthCheck, settings
from matplotlib import pyplot

import erlangsurv as es
from tests.support import quick_fit

matplotlib.use("Agg")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=25, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """What has been imported stays, so the garbage collector need not search it again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="session")
def liver():
    return es.fit(es.datasets.load_liver(), seed=1)


@pytest.fixture(scope="session")
def gastric():
    return es.fit(es.datasets.load_gastric(), group="group", seed=1)


@pytest.fixture(scope="session")
def patients():
    frame = es.datasets.load_liver().head(150)
    return frame.assign(sex=frame["sex"].map({1: "m", 2: "f"}), age=frame["age"].round(-1))


@pytest.fixture(scope="session")
def regression(patients):
    return quick_fit(patients, covariates="age + C(pt)", group="sex", iterations=1000, draws=200, power=0.5)

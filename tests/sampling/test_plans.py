"""Plans are a pure function of a problem's size, and their numbers stay out of the kernels."""

import re

import pytest

from erlangsurv._sampling import tuning
from erlangsurv._sampling.plans import ProblemSize, plan_groups, plan_hazard
from tests.support import ROOT


def size(rows, groups=1, **others):
    return ProblemSize(groups, rows, rows, 0.6 * rows, **others)


@pytest.mark.parametrize(
    ("problem", "replicas"),
    [
        (size(600), [1, 4]),
        (size(3000, groups=2), [1, 4]),
        (size(3001, groups=2), [4]),
        (size(600, groups=5), [1]),
        (size(5000, scales=4), [1]),
        (size(50_000, scales=4), [4]),
        (size(1_000_000), [5]),
    ],
)
def test_which_samples_are_tempered(problem, replicas):
    assert [len(attempt.settings.inverse_temperatures) for attempt in plan_groups(problem)] == replicas


@pytest.mark.parametrize("plan", [plan_groups, plan_hazard])
@pytest.mark.parametrize("delayed_entry", [False, True])
def test_only_delayed_entry_brings_the_move_for_unseen_mass(plan, delayed_entry):
    attempts = plan(size(600, delayed_entry=delayed_entry))
    assert {attempt.settings.moves.dilute for attempt in attempts} == {int(delayed_entry)}


def test_a_large_sample_gets_the_most_work_whatever_its_weights():
    for rows, most in [(5000, tuning.WORK), (100_000, tuning.MOST_WORK)]:
        assert plan_groups(size(rows, sampling_weights=True))[-1].schedule.most_work == most


def test_an_edit_to_the_tuning_compiles_nothing():
    """A kernel's cache key covers every file that its module imports, directly or not."""
    sources = {path: path.read_text() for path in (ROOT / "erlangsurv").rglob("*.py")}
    waiting, seen = [path for path, text in sources.items() if "\n@kernel\n" in text], set()
    assert waiting
    while waiting:
        path = waiting.pop()
        if path in sources and path not in seen:
            seen.add(path)
            assert not re.search(r"^from erlangsurv\._sampling(\.tuning| import tuning)", sources[path], re.M), path
            modules = re.findall(r"^from (erlangsurv[\w.]*) import", sources[path], re.M)
            waiting += [ROOT.joinpath(*name.split(".")).with_suffix(".py") for name in modules]

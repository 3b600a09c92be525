import numpy as np
import pytest
from numpy.random import SFC64, Generator
from scipy import stats

from erlangsurv._compiler.jit import kernel
from erlangsurv._sampling.stream import exponential, new_stream, normal, uniform


@kernel
def fill(rng, kind, values):
    for i in range(values.size):
        values[i] = uniform(rng) if kind == 0 else normal(rng) if kind == 1 else exponential(rng)


def test_the_stream_is_numpys_sfc64():
    stream, values, bits = new_stream(np.random.default_rng(0)), np.empty(1000), SFC64()
    bits.state = bits.state | {"state": {"state": np.array(stream.item(), dtype=np.uint64)}}
    fill(stream, 0, values)
    np.testing.assert_array_equal(values, Generator(bits).random(1000))


@pytest.mark.parametrize(("kind", "law"), [(1, stats.norm), (2, stats.expon)])
def test_a_ziggurat_has_its_distribution_far_into_the_tails(kind, law):
    values = np.empty(20_000_000)
    fill(new_stream(np.random.default_rng(kind)), kind, values)
    tail = np.geomspace(2e-6, 2e-3, 12)
    chances = np.concatenate([[0], tail, np.linspace(0.004, 0.996, 300), 1 - tail[::-1], [1]])
    counts = np.histogram(values, law.ppf(chances))[0]
    assert stats.chisquare(counts, values.size * np.diff(chances)).pvalue > 1e-3

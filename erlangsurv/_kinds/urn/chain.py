"""One chain of the urn sampler."""

import math

import numpy as np
from numpy.random import Generator
from scipy.special import gammaln

from erlangsurv._compiler.jit import kernel, step
from erlangsurv._input.observations import Observations
from erlangsurv._kinds.groups.likelihood import GroupsLikelihood, new_groups
from erlangsurv._kinds.groups.recording import DrawBuffer, new_buffer, read_buffer, record
from erlangsurv._kinds.groups.start import start_state
from erlangsurv._kinds.urn.clusters import (
    Urn,
    allocate,
    bin_masses,
    drop_empty,
    marginal_sd,
    redraw_atoms,
    tabulate,
)
from erlangsurv._kinds.urn.parameters import (
    count_range,
    draw_alpha,
    draw_count,
    draw_joint_theta,
    draw_single_theta,
)
from erlangsurv._limits import MAX_ATOMS, MAX_LAMBDA
from erlangsurv._model.draws import Draws
from erlangsurv._model.hyperparameters import Hyperparameters
from erlangsurv._sampling.chance import gamma
from erlangsurv._sampling.measure_moves import break_sticks, draw_base
from erlangsurv._sampling.state import STATE, Record, copy_state, prior_record
from erlangsurv._sampling.stream import new_stream
from erlangsurv._sampling.table import DEPTH
from erlangsurv._sampling.terms import NO_TERMS


class UrnChain:
    """`data` is right-censored, has whole weights, and is on the mixture's time scale."""

    batch = 250

    def __init__(self, data: Observations, prior: Hyperparameters, rng: Generator, spread: float) -> None:
        rows = np.argsort(data.group, kind="stable")
        rows = np.repeat(rows, data.weight[rows].astype(np.int64))
        time, width = data.lower[rows], data.n_groups
        longest = np.array([data.of_group(g).follow_up for g in range(width)])
        self._rng, self._adapted = new_stream(rng), 0
        self._base = new_groups(prior_record(prior, rows.size), [NO_TERMS] * 3 * width)
        self._state = state = np.zeros(1, STATE)[0]
        start_state(state, prior, longest, rng, spread)
        theta, size = state["theta"][:width], state["size"]
        label = np.abs(state["atom"][data.group[rows], :size] - time[:, None]).argmin(axis=1)
        state["weight"][:size] = np.bincount(label, minlength=size)
        floor = np.where(longest > 0, longest, theta) / MAX_LAMBDA
        room = int(max(MAX_ATOMS, np.max(prior.support[:, 1] / floor) + 2))
        tuning = np.vstack([np.zeros(width + 1), 0.01 * np.eye(width, width + 1), np.full(width + 1, 0.1)])
        tuning[0, :width] = np.log(theta)
        self._urn = Urn(
            time,
            np.log(np.maximum(time, 1e-300)),
            data.exact[rows].astype(np.int64),
            np.searchsorted(data.group[rows], np.arange(width + 1)),
            label,
            np.ceil(prior.support[:, 1] / theta).astype(np.int64),
            longest,
            np.zeros((rows.size, DEPTH + 30)),
            np.zeros((width, room)),
            np.zeros((3, room)),
            gammaln(np.arange(1.0, room + 1)),
            tuning,
        )
        self._buffer = new_buffer(self._base.prior, self.batch)

    def advance(self, sweeps: int, adapt: bool) -> None:
        adapted = self._adapted if adapt else -1
        _run(self._urn, self._base, self._rng, self._state, -1, sweeps, adapted, self._buffer)
        self._adapted += sweeps if adapt else 0

    def cost(self) -> float:
        """The urn is for comparison with the paper, and its budget is one of sweeps alone."""
        return 1.0

    def sample(self, draws: int, thin: int) -> Draws:
        _run(self._urn, self._base, self._rng, self._state, draws, thin, -1, self._buffer)
        return read_buffer(self._buffer, self._base.prior, draws)


@step
def _iterate(urn: Urn, base: GroupsLikelihood, rng: Generator, state: Record, rate: float) -> None:
    prior = base.prior
    for g in range(prior.width):
        tabulate(urn, state, g)
        draw_count(urn, rng, prior, state, g)
        bin_masses(urn.mass[g], urn.components[g], state.theta[g], state.location[g], marginal_sd(prior, state, g))
        allocate(urn, rng, prior, state, g)
    drop_empty(urn, prior, state)
    for g in range(prior.width):
        redraw_atoms(urn, rng, prior, state, g)
    if prior.width == 1:
        draw_single_theta(urn, rng, prior, state, math.sqrt(rate))
    else:
        draw_joint_theta(urn, rng, prior, state, rate)
    draw_base(base, rng, state)
    draw_alpha(rng, prior, state, urn.time.size)


@step
def _draw_measure(urn: Urn, base: GroupsLikelihood, rng: Generator, state: Record) -> None:
    """One G for all groups, given the clusters: Dirichlet(n_1, ..., n_k, alpha), the last share a new process."""
    prior, measure = base.prior, base.proposal
    copy_state(state, measure, prior.width)
    rest = whole = gamma(rng, state.alpha)
    for c in range(state.size):
        measure.weight[c] = gamma(rng, state.weight[c])
        whole += measure.weight[c]
    for c in range(state.size):
        measure.weight[c] /= whole
    break_sticks(base, rng, measure, rest / whole)
    for g in range(prior.width):
        low, high = count_range(prior, g, state.theta[g])
        measure.place[g] = (urn.components[g] - low + 0.5) / (high - low + 1)


@kernel
def _run(
    urn: Urn,
    base: GroupsLikelihood,
    rng: Generator,
    state: Record,
    draws: int,
    thin: int,
    adapted: int,
    buffer: DrawBuffer,
) -> None:
    """Record `draws`, or if that is negative only make `thin` sweeps. Adapt unless `adapted` is negative."""
    for draw in range(abs(draws)):
        for sweep in range(thin):
            _iterate(urn, base, rng, state, 0.0 if adapted < 0 else 2.0 / (adapted + sweep + 20.0))
        if draws > 0:
            _draw_measure(urn, base, rng, state)
            record(base.prior, base.proposal, math.nan, buffer, draw)

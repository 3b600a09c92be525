"""Each move by itself leaves the posterior where it is.

Parameters drawn from the prior are an exact posterior draw for data simulated from them. So after any number of a
right move, every statistic of parameters and data has the same expectation as before.
"""

from functools import cache

import numpy as np
import pytest

from erlangsurv._input.observations import Observations
from erlangsurv._kinds.groups.chain import GroupsChain
from erlangsurv._kinds.linear_ddp.chain import RegressionChain
from erlangsurv._kinds.linear_ddp.prior import complete_regression
from erlangsurv._model.prior import complete
from erlangsurv._sampling.moves import ChainSettings, DdpMoves, GroupMoves
from erlangsurv._sampling.state import set_sigma
from erlangsurv._sampling.terms import blocks_of
from tests import truth

REPLICATES = 1200
# The model, and the weight of each row. Without a likelihood, moves go further and a wrong prior ratio shows sooner.
MODELS = {name: (name, 1.0) for name in truth.PRIORS} | {"regression_prior": ("regression", 1e-15)}
MODELS["scales"] = "groups", 1.0
CASES = [
    (case, move)
    for case, (model, _) in MODELS.items()
    for move in (DdpMoves if model == "regression" else GroupMoves)._fields
    if move not in ("backwards", "light_rounds")
    and (model, move) != ("one", "swap")
    and (model != "wishart" or move == "refresh")
]
CASES += [("one", "light_rounds split_or_merge"), ("one", "light_rounds reweight"), ("groups", "light_rounds swap")]
# In the first, the data end long before the atoms.
MODELS |= {"unseen": ("wishart", 1e-15), "one_prior": ("one", 1e-15)}
CASES += [("unseen", "split_or_merge"), ("one_prior", "jump")]


def put(true, state):
    width, size = true.atoms.shape
    state["size"], state["alpha"], state["inverse_temperature"] = size, true.alpha, 1.0
    theta = np.append(true.theta, true.gamma) if true.model == "regression" else true.theta
    state["theta"][:width], state["place"][: true.place.size], state["location"][:width] = (
        theta,
        true.place,
        true.location,
    )
    state["weight"][:size], state["atom"][:width, :size] = true.weight, true.atoms
    if true.levels is not None:
        state["level"][:width, :size] = true.levels
    set_sigma(state, true.sigma)


def statistics(true, state, log_likelihood):
    width, size = len(true.atoms), state["size"]
    weight, atoms, theta = state["weight"][:size], state["atom"][:width, :size], state["theta"][:width]
    logs = atoms if true.model == "regression" else np.log(atoms)
    offset = logs - (np.log(state["location"][0]) if true.model == "one" else state["location"][:width, None])
    return [
        np.arctan(log_likelihood / 30),  # Bounded, so that one wild replicate cannot hide a shift in all the rest.
        *(log_likelihood, np.log(state["alpha"]), np.log(theta[0]), np.log(theta[0] / 0.6) ** 2, theta[-1] ** 2),
        *(state["place"][0], state["location"][0], state["location"][width - 1] ** 2, np.log(state["root"][0, 0])),
        *(state["root"][width - 1, 0], weight @ weight, (weight > 0.03).sum(), np.sqrt(weight).sum()),
        *(weight @ logs[0], weight @ offset[0] ** 2, weight @ (offset[0] * offset[-1]), weight @ offset[-1] ** 2),
        *(slope_statistics(state, offset @ weight) if true.model == "regression" else ()),
        *(() if true.levels is None else level_statistics(state["level"][:width, :size], weight, offset)),
    ]


def level_statistics(levels, weight, offset):
    fine = levels[0] > 0
    same = (levels[0][:, None] == levels[0]) * fine * np.outer(weight, weight) ** 0.5
    shares = [weight @ x for x in (fine, levels[1] == 3, fine * offset[0], fine * offset[0] ** 2)]
    return *shares, fine.mean(), same.sum() - same.trace()


def slope_statistics(state, mean_offset):
    """The regression's moves change pairs of parameters together, so an error shows in their products."""
    spreads, gamma, log_theta = np.log(state["root"].diagonal()[1:3]), state["theta"][1:3], np.log(state["theta"][0])
    level = (state["location"][0] - 0.7) * (log_theta + 0.6)
    return spreads.sum(), np.ptp(spreads), gamma @ gamma, gamma @ mean_offset[1:], level, mean_offset[0] * log_theta


def build(true, columns, rng, weight=1.0):
    """The state, and a function that makes a move many times and returns the log likelihood."""
    grouped = true.model != "regression"
    group, levels = columns["subject"] * grouped, tuple(range(true.theta.size))
    data = Observations(
        columns["lower"], columns["upper"], columns["entry"], np.full(group.size, weight), group, levels
    )
    if grouped:
        blocks = [block for g in levels for block in blocks_of(data.of_group(g))]
        prior = complete(truth.PRIORS[true.model], data, scales=1 if true.levels is None else 4)
        chain = GroupsChain(blocks, len(data), prior, ChainSettings(None, (1.0,), 0), rng, 0.5)
        state, moves = chain.replicas.states[0], GroupMoves
    else:
        prior = complete_regression(truth.PRIORS[true.model], data, 2)
        blocks = blocks_of(data, columns["subject"])
        chain = RegressionChain(blocks, truth.PATTERNS, len(data), prior, None, rng, 0.5)
        state, moves = chain.state, DdpMoves

    def run(**counts):
        chain._moves = moves(**counts)
        chain.advance(10 if counts else 1, False)
        workspace = chain.model.workspace
        return (
            chain.replicas.log_likelihood[0]
            if grouped
            else (workspace["log_sum"] + workspace["scaling"])[workspace["side"]]
        )

    return state, run


@cache
def changes(case):
    """For each move, (replicate, statistic): after less before."""
    model, weight = MODELS[case]
    rng, found = np.random.default_rng(5), {move: [] for other, move in CASES if other == case}
    for i in range(REPLICATES):
        true = truth.draw_truth(model, rng)
        true = true.with_levels(rng) if case == "scales" else true
        # Proposals read the data, so without a likelihood those must not depend on the state.
        source = truth.draw_truth(model, rng) if case in ("unseen", "one_prior") else true
        columns = truth.draw_data(source, ("right", "interval and entry")[i % 2], 12, rng)
        columns |= {
            name: columns[name] / (20 * columns["lower"].max() + 20)
            for name in ("lower", "upper", "entry")
            if case == "unseen"
        }
        state, run = build(true, columns, rng, weight)
        put(true, state)
        before = np.array(statistics(true, state, run()))
        for move, rows in found.items():
            put(true, state)
            rows.append(statistics(true, state, run(**dict.fromkeys(move.split(), 8))) - before)
    return {move: np.array(rows) for move, rows in found.items()}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "move"), [pytest.param(*each, marks=pytest.mark.xdist_group(each[0])) for each in CASES]
)
def test_move_keeps_the_posterior(case, move):
    change = changes(case)[move]
    assert (np.abs(change) > 1e-9).any(axis=1).mean() > 0.5, "the move hardly ever moves"
    change = change[:, change.std(axis=0) > 1e-9]
    z = change.mean(axis=0) / change.std(axis=0) * np.sqrt(REPLICATES)
    assert np.abs(z).max() < 4.2, z.round(1)

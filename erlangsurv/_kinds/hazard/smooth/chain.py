"""One Markov chain of the regression on a smooth baseline."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import expit, logit, softmax

from erlangsurv._compiler.memory import aligned_zeros, padded
from erlangsurv._kinds.hazard.prior import PERIOD_CHANCE, PERIOD_SCALE, SIGMA_MEAN, TAUS
from erlangsurv._kinds.hazard.scale_moves import COEFFICIENTS, SD
from erlangsurv._kinds.hazard.smooth.likelihood import Likelihood, new_scratch
from erlangsurv._kinds.hazard.smooth.moves import TALLY, ChainState, Frequencies, SettingTable, run
from erlangsurv._kinds.hazard.smooth.quadratic import FLEXIBLE_SETTINGS, Quadratic
from erlangsurv._kinds.hazard.smooth.spans import FIRST, LAST, TILES
from erlangsurv._kinds.hazard.smooth.triangles import SPARE, Arrow
from erlangsurv._model.draws import Draws
from erlangsurv._sampling import tuning
from erlangsurv._sampling.stream import new_stream
from erlangsurv._types import FloatArray


class Proposals(NamedTuple):
    """What all the chains read."""

    quadratic: Quadratic
    information: FloatArray
    score: FloatArray
    settings: SettingTable
    switches: FloatArray


def proposals_from(quadratic: Quadratic) -> Proposals:
    problem, size = quadratic.problem, quadratic.point.size
    prior, knots = problem.prior, problem.knots.times.size
    information, score = aligned_zeros(padded(size), padded(size)), aligned_zeros(padded(size))
    information[:size, :size], score[:size] = quadratic.information, quadratic.score
    precisions = aligned_zeros(len(prior.precisions), prior.width, prior.width)
    precisions[:, :knots, :knots] = prior.precisions
    # A sharp feature may be a rough curve's or a period's own, and the table must reach both.
    views = [quadratic] + [quadratic.with_period_sd(sd) for sd in (TAUS[0], PERIOD_SCALE) if len(problem.periods)]
    chances = (
        np.mean([softmax(tuning.SETTING_FLATTENING * view.log_posteriors, axis=1) for view in views], axis=0) + 1e-14
    )
    logs, cumulative = np.log(chances), np.cumsum(chances, axis=1)
    log_priors = prior.log_chances + prior.log_normalisers() * np.array([[1], [problem.strata]])
    settings = SettingTable(
        prior.family, precisions, prior.scales**-2.0, log_priors, logs, cumulative / cumulative[:, -1:]
    )
    return Proposals(quadratic, information, score, settings, _switches(quadratic))


def _switches(quadratic: Quadratic) -> FloatArray:
    """A period is switched in proportion to the doubt that it has a deviation, by Savage and Dickey's density ratio.

    The chance of one is averaged over the likely setting and a flexible one, which may follow a spike by itself.
    """
    places, chances = quadratic.problem.places, []
    if places.frailty == places.periods:
        return np.zeros(0)
    for settings in (quadratic.settings, FLEXIBLE_SETTINGS):
        wide = replace(quadratic.with_period_sd(PERIOD_SCALE), settings=settings)
        root = wide.root[places.periods : places.frailty]
        sd, mean = np.linalg.norm(root, axis=1), root @ (wide.score @ wide.root)
        chances.append(expit(logit(PERIOD_CHANCE) + np.log(sd / PERIOD_SCALE) + (mean / sd) ** 2 / 2))
    chance = np.mean(chances, axis=0)
    rates = np.cumsum(4 * chance * (1 - chance))
    return rates / max(rates[-1], 1.0)


def evaluation_cost(likelihood: Likelihood) -> float:
    """In about the nanoseconds of a fast core."""
    spans, cells = likelihood.spans, likelihood.cells
    pieces = np.maximum(spans.runs[:-1, LAST] - spans.runs[:-1, FIRST], 0) @ np.diff(spans.runs[:, TILES])
    columns = spans.width + 3 * (spans.bent.size + spans.varying.size)
    tiles = (len(spans.columns) * (45 + 1.2 * columns) + 8 * pieces) * (2 + 2 * likelihood.clusters.events.any()) / 2
    return float(tiles + cells.exposure.size * (5 + 0.15 * len(cells.columns)) + 0.1 * likelihood.curvature.size)


class SmoothChain:
    """A `Chain` that starts at the quadratic's point. Its first Hamiltonian step is a whole draw away from there.

    Its draws are "theta". With `scales`, "scales" has the prior's sds too, and its two settings in the first places.
    """

    batch = 1000

    def __init__(
        self, proposals: Proposals, likelihood: Likelihood, rng: Generator, every: Frequencies, scales: bool = False
    ) -> None:
        quadratic = proposals.quadratic
        problem, places = quadratic.problem, quadratic.problem.places
        self.size, self.rng, self.every, self._scales = places.size, new_stream(rng), every, scales
        linear = places.effects + problem.basis.width.size
        joint = padded(places.size if places.size - places.effects <= tuning.MOST_JOINT_COEFFICIENTS else linear)
        tally, vectors = np.zeros(1, TALLY)[0], aligned_zeros(8, padded(places.size))
        tally["sigma2"], tally["leaps"], tally["batch"] = SIGMA_MEAN, 1.5, 10.0
        vectors[SD] = 1.0
        vectors[COEFFICIENTS, : places.size], vectors[SD, : places.size] = quadratic.point, quadratic.sds
        self.state = ChainState(
            likelihood,
            new_scratch(likelihood),
            proposals.information,
            proposals.score,
            proposals.settings,
            proposals.switches,
            quadratic.blocks.own_copy(),
            places.effects + np.flatnonzero(problem.basis.shrunk & ~problem.flat),
            Arrow(problem.prior.width, places.common if problem.rows.cluster is None else 0),
            joint,
            padded(places.frailty),
            tally,
            np.array([quadratic.settings] * 2),
            vectors,
            aligned_zeros(2, joint, joint + SPARE),
            float(quadratic.point[places.effects - 1]),
        )

    def advance(self, sweeps: int, adapt: bool) -> None:
        run(self.state, self.rng, self.every, sweeps, 1, adapt, np.empty((0, 1, self.size)))

    def sample(self, draws: int, thin: int) -> Draws:
        kept = np.empty((draws, 1 + self._scales, self.size))
        run(self.state, self.rng, self.every, draws * thin, thin, False, kept)
        return Draws(dict(zip(("theta", "scales"), kept.transpose(1, 0, 2), strict=False)))

    def cost(self) -> float:
        state = self.state
        looks = state.tally["evaluations"] / state.tally["sweep"] if state.tally["sweep"] else 4.0
        dense = state.joint - state.arrow.tail
        factor = dense**3 / 6 + state.arrow.tail * (state.arrow.width + dense) ** 2 / 2
        return float(looks * (evaluation_cost(state.likelihood) + 0.3 * dense**2 + 1000) + 0.06 * factor)

"""One sweep of the regression sampler."""

from typing import NamedTuple

from erlangsurv._compiler.jit import step
from erlangsurv._kinds.linear_ddp.likelihood import Regression, start_afresh
from erlangsurv._kinds.linear_ddp.moves import propose_stretch, relocate, settle
from erlangsurv._kinds.linear_ddp.rebinning import propose_hop, propose_rebin
from erlangsurv._kinds.linear_ddp.scoring import score_step
from erlangsurv._kinds.linear_ddp.slopes import propose_spread, propose_trade
from erlangsurv._model.hyperparameters import Hyperparameters
from erlangsurv._sampling.measure_moves import move_weights, renew_measure
from erlangsurv._sampling.state import Record, copy_state
from erlangsurv._sampling.stream import Stream

_STRETCH, _REBIN, _HOP, _SPREAD = range(4)


class Recipe(NamedTuple):
    """How often a sweep makes each move. Those on one or two atoms are some ten times cheaper than the rest."""

    dilute: int = 0
    refresh: int = 0
    split_or_merge: int = 0
    reweight: int = 0
    relocate: int = 0
    score: int = 0
    stretch: int = 0
    rebin: int = 0
    hop: int = 0
    spread: int = 0
    trade: int = 0


def usual_recipe(prior: Hyperparameters, delayed_entry: bool) -> Recipe:
    slopes = len(prior.mu_mean) - 1
    spread = 1 + slopes // 5 if prior.sigma_df else 0
    moves = Recipe(refresh=1, split_or_merge=48, reweight=48, relocate=24 + 2 * slopes, score=1, stretch=1, rebin=3)
    return moves._replace(dilute=2 * delayed_entry, hop=1, spread=spread, trade=1 + slopes // 10)


@step
def sweep(model: Regression, rng: Stream, state: Record, recipe: Recipe) -> None:
    """The transfers come first, while the stored table is the state's. Starting afresh also sheds their rounding."""
    start_afresh(model, state)
    renew_measure(model, rng, state, recipe)
    move_weights(model, rng, state, recipe)
    for _ in range(recipe.relocate):
        relocate(model, rng, state)
    for _ in range(recipe.score):
        score_step(model, rng, state)
    for kind, count in enumerate((recipe.stretch, recipe.rebin, recipe.hop, recipe.spread, recipe.trade)):
        for _ in range(count):
            copy_state(state, model.proposal, model.prior.width)
            if kind == _STRETCH:
                log_ratio = propose_stretch(model, rng)
            elif kind == _REBIN:
                log_ratio = propose_rebin(model, rng)
            elif kind == _HOP:
                log_ratio = propose_hop(model, rng)
            elif kind == _SPREAD:
                log_ratio = propose_spread(model, rng)
            else:
                log_ratio = propose_trade(model, rng)
            settle(model, rng, state, log_ratio)

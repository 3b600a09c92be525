"""One sweep of the regression sampler."""

from erlangsurv._compiler.jit import step
from erlangsurv._kinds.linear_ddp.likelihood import Regression, start_afresh
from erlangsurv._kinds.linear_ddp.moves import accept_or_reject, propose_stretch, relocate
from erlangsurv._kinds.linear_ddp.rebinning import propose_hop, propose_rebin
from erlangsurv._kinds.linear_ddp.scoring import score_step
from erlangsurv._kinds.linear_ddp.slopes import propose_spread, propose_trade
from erlangsurv._sampling.measure_moves import move_weights, renew_measure
from erlangsurv._sampling.moves import DdpMoves
from erlangsurv._sampling.state import Record, copy_state
from erlangsurv._sampling.stream import Stream

_STRETCH, _REBIN, _HOP, _SPREAD = range(4)


@step
def sweep(model: Regression, rng: Stream, state: Record, moves: DdpMoves) -> None:
    """The transfers come first, while the stored table is the state's. Starting afresh also sheds their rounding."""
    start_afresh(model, state)
    renew_measure(model, rng, state, moves)
    move_weights(model, rng, state, moves)
    for _ in range(moves.relocate):
        relocate(model, rng, state)
    for _ in range(moves.score):
        score_step(model, rng, state)
    for kind, count in enumerate((moves.stretch, moves.rebin, moves.hop, moves.spread, moves.trade)):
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
            accept_or_reject(model, rng, state, log_ratio)

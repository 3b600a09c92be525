"""One sweep of the groups' sampler, and the kernel that runs and records many."""

import math

from numpy.random import Generator

from erlangsurv._jit import implements, kernel
from erlangsurv._sampling.groups.atom_moves import relocate, swap
from erlangsurv._sampling.groups.likelihood import Groups, log_likelihood, rebuild
from erlangsurv._sampling.groups.recording import Sheet, record
from erlangsurv._sampling.groups.theta_moves import hop, rebin, stretch
from erlangsurv._sampling.measure_moves import merge, refresh, reweight, split
from erlangsurv._sampling.state import Record
from erlangsurv._sampling.tempering import Ladder, scan, sweep


@implements(sweep, Groups)
def _sweep(model: Groups, rng: Generator, state: Record) -> float:
    prior, recipe = model.prior, model.book.recipe
    finest = 1.0 / math.sqrt(4.0 + state.heat * prior.rows)
    rebuild(model, state)
    for _ in range(recipe[0]):
        refresh(model, rng, state)
    for _ in range(recipe[1]):
        if rng.random() < 0.5:
            split(model, rng, state)
        else:
            merge(model, rng, state)
    for _ in range(recipe[2]):
        reweight(model, rng, state, finest)
    finest = 1.0 / math.sqrt(4.0 + state.heat * prior.rows / prior.width)
    for g in range(prior.width):
        for _ in range(recipe[3]):
            relocate(model, rng, state, g)
        for _ in range(recipe[4] if prior.width > 1 else 0):
            swap(model, rng, state, g)
        for _ in range(recipe[5]):
            stretch(model, rng, state, g, finest)
        for _ in range(recipe[6]):
            rebin(model, rng, state, g)
        for _ in range(recipe[7]):
            hop(model, rng, state, g, finest)
    return log_likelihood(model, state)


@kernel
def run(model: Groups, rng: Generator, ladder: Ladder, draws: int, thin: int, sheet: Sheet) -> None:
    for draw in range(draws):
        for _ in range(thin):
            scan(model, rng, ladder)
        record(model.prior, ladder.states[ladder.order[0]], sheet, draw)

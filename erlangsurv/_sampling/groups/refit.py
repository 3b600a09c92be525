"""x"""

import math

from numpy.random import Generator

from erlangsurv._jit import step
from erlangsurv._limits import MAX_ATOMS
from erlangsurv._sampling.chance import accepts, choose, log_uniform, normal, pick
from erlangsurv._sampling.groups.base import log_density_ratio, stretch_log_prior
from erlangsurv._sampling.groups.likelihood import MAX_MEMBERS, Groups, mix, rebuild, row_of, tabulate, try_mixture
from erlangsurv._sampling.groups.theta_moves import _rounding, theta_log_ratio
from erlangsurv._sampling.linear import cholesky, solve_lower, solve_upper
from erlangsurv._sampling.measure_moves import child_log_ratio, draw_child
from erlangsurv._sampling.state import Record, copy_atom, copy_state
from erlangsurv._simd import LANES, load, splat, store, total


@step
def _gaussian(model, target, count, g, side, child, slack, sway):
    book, columns, gram, slope = model.book, model.columns, model.book.gram, model.book.vectors[0]
    inverse, residual = MAX_MEMBERS + 1, MAX_MEMBERS
    for h in range(model.prior.width):
        used = side if h == g else book.table_side[h]
        mix(model, h, used, target.weight, target.atom[h], target.size)
        start, stop = book.edges[3 * h], book.edges[3 * h + 3]
        for u in range(start, stop, LANES):
            scale = load(columns, (inverse, u))
            store(columns, (residual, u), 2.0 - load(model.mixed, (1 - book.mixed_side[h], u)) * scale)
            store(columns, (0, u), splat(0.0))
        first = row_of(book, used, h, target.atom[h, book.member[0]])
        for a in range(count):
            row = row_of(book, used, h, target.atom[h, book.member[a]])
            pull = target.weight[book.member[a]] * (row + 1.0) * (h == g)
            for u in range(start, stop, LANES):
                here, scale = load(model.table, (used, row, u)), load(columns, (inverse, u))
                turn = load(columns, (0, u)) + (load(model.table, (used, row + 1, u)) - here) * scale * pull
                store(columns, (a, u), (here - load(model.table, (used, first, u))) * scale)
                store(columns, (0, u), turn)
    size = columns.shape[1]
    shared = 1.0 / (slack * target.weight[book.member[0]]) ** 2
    for a in range(count):
        sums = splat(0.0)
        for u in range(0, size, LANES):
            weighted = load(columns, (a, u)) * load(model.terms, (2, u))
            store(columns, (inverse, u), weighted)
            sums += weighted * load(columns, (residual, u))
        slope[a] = target.heat * total(sums)
        for b in range(a + 1):
            sums = splat(0.0)
            for u in range(0, size, LANES):
                sums += load(columns, (inverse, u)) * load(columns, (b, u))
            gram[a, b] = target.heat * total(sums) + shared * (b > 0)
        weight = target.weight[book.member[a]]
        gram[a, a] += (
            1.0 / (sway if a == 0 else book.tune[9] * weight if book.member[a] == child else slack * weight) ** 2
        )
    log_det = cholesky(gram, count)
    solve_lower(gram, slope, count)
    return log_det


@step
def _expand_at(model, spare, retabled, factor):
    book = model.book
    for g in range(model.prior.width):
        for u in range(book.edges[3 * g], book.edges[3 * g + 3], LANES):
            top = factor if g == retabled and u < book.edges[3 * g + 1] else 1.0
            store(model.columns, (MAX_MEMBERS + 1, u), top / load(model.mixed, (book.mixed_side[g] ^ spare, u)))


@step
def refit(model: Groups, rng: Generator, state: Record, kind: int) -> None:
    prior, book, proposal = model.prior, model.book, model.proposal
    member, tune = book.member, book.tune
    rows = 4.0 + state.heat * prior.rows
    threshold = log_uniform(rng, tune[0], tune[1]) / math.sqrt(rows)
    slack = log_uniform(rng, tune[2], tune[3])
    share = log_uniform(rng, tune[4], 0.5)
    count = 0
    for i in range(state.size):
        if state.weight[i] * rng.random() ** -0.5 * 0 + state.weight[i] ** 2 > rng.random() * (
            state.weight[i] ** 2 + threshold**2
        ):
            if count == MAX_MEMBERS:
                return
            member[count] = i
            count += 1
    if count == 0:
        return
    if state.heat == 1.0:
        book.stats[kind, 0] += 1
    copy_state(state, proposal, prior.width)
    g, retabled, shift, log_ratio = choose(rng, prior.width), -1, 0.0, 0.0
    old_count, new_count, parent, child = count, count, 0, 0
    theta, anchor = state.theta[g], -1
    if kind == 0:  # relocate one or two
        for _ in range(1 + (rng.random() < 0.3)):
            i = member[choose(rng, count)]
            phi = proposal.atom[g, i]
            jump = 1.0 + math.floor(rng.random() ** 3 * 3.0)
            phi += theta * jump if rng.random() < 0.5 else -theta * jump
            log_ratio += log_density_ratio(prior, proposal, g, i, phi)
            proposal.atom[g, i] = phi
    elif kind == 1:
        if rng.random() < 0.5:
            if count == MAX_MEMBERS or state.size >= MAX_ATOMS - 1:
                return
            parent, child = member[choose(rng, count)], state.size
            draw_child(model, rng, proposal, parent, child)
            log_ratio = math.log(2.5066282746310002 * state.alpha / (count + 1)) + child_log_ratio(
                model, proposal, parent, child
            )
            proposal.weight[child] = share * state.weight[parent]
            proposal.weight[parent] -= proposal.weight[child]
            member[count], new_count, proposal.size = child, count + 1, child + 1
        else:
            if count == 1:
                return
            a = choose(rng, count)
            child, member[a] = member[a], member[count - 1]
            member[count - 1], new_count = child, count - 1
            parent = member[choose(rng, new_count)]
            log_ratio = -math.log(2.5066282746310002 * state.alpha / count) - child_log_ratio(
                model, state, parent, child
            )
            proposal.weight[parent] += state.weight[child]
            proposal.weight[child] = 0.0
    elif kind > 2:
        retabled = g
        if kind == 2:
            shift = normal(rng) * log_uniform(rng, tune[6] / math.sqrt(rows), 0.05)
            factor = math.exp(shift)
            for i in range(state.size):
                proposal.atom[g, i] *= factor
            log_ratio = stretch_log_prior(prior, state, g, shift)
            proposal.location[g] = state.location[g] * factor if prior.width == 1 else state.location[g] + shift
        else:
            shift, anchor, chances, new = normal(rng) * log_uniform(rng, 0.01, tune[5]), -1, 1.0, 0.0
            if kind == 4:
                anchor = member[choose(rng, count)]
                anchor = pick(rng, state)
                found = False
                for a in range(count):
                    found |= member[a] == anchor
                if not found:
                    return
                old = math.floor(state.atom[g, anchor] / theta) + 1.0
                reach = math.floor(tune[10] * old) + 1.0
                jump = math.floor(rng.random() * reach) + 1.0
                new = old + jump if rng.random() < 0.5 else old - jump
                back = math.floor(tune[10] * new) + 1.0
                if new < 1.0 or jump > back or old > 1e6:
                    return
                shift = math.log(old / new) + normal(rng) * log_uniform(rng, 1.0 / math.sqrt(rows), 0.1) / math.sqrt(
                    0.5 * (old + new)
                )
                chances = reach / back
                log_ratio -= math.log(state.weight[anchor])
            factor = math.exp(shift)
            for a in range(count):
                i = member[a]
                shape = math.floor(state.atom[g, i] / theta) + 1.0
                noise = 0.5 * tune[7] * max(1.0, 1.0 / factor)
                target = max(1.0, math.floor(shape / factor + noise * (2.0 * rng.random() - 1.0) + 0.5))
                if i == anchor:
                    target = new
                else:
                    chances *= _rounding(target * factor, shape, 0.5 * tune[7] * max(1.0, factor))
                    chances /= _rounding(shape / factor, target, noise)
                proposal.atom[g, i] = (state.atom[g, i] + (target - shape) * theta) * factor
                log_ratio += log_density_ratio(prior, state, g, i, proposal.atom[g, i]) + shift
            log_ratio += math.log(chances)
        log_ratio += theta_log_ratio(model, state, g, shift)
        proposal.theta[g] = theta * math.exp(shift)
        if not log_ratio > -1e300 or not tabulate(model, g, proposal.theta[g], state.place[g]):
            return
    if math.isnan(log_ratio):
        return
    slope, saved = book.vectors[0], book.vectors[1]
    spare = 1 - book.table_side[g]
    sway = log_uniform(rng, tune[11], tune[15])
    _expand_at(model, 0, g, math.exp(-shift))
    log_ratio -= _gaussian(
        model,
        proposal,
        new_count,
        g,
        spare if retabled >= 0 else 1 - spare,
        child if new_count > old_count else -1,
        slack,
        sway,
    )
    for a in range(new_count):
        z = normal(rng)
        slope[a] += z
        log_ratio += 0.5 * z * z
    solve_upper(book.gram, slope, new_count)
    for a in range(1, new_count):
        proposal.weight[member[a]] += slope[a]
        proposal.weight[member[0]] -= slope[a]
    product, delta = 1.0, slope[0]
    for a in range(new_count):
        if not proposal.weight[member[a]] > 0.0:
            return
        product /= proposal.weight[member[a]] + threshold**2 / proposal.weight[member[a]]
    factor = math.exp(delta)
    for i in range(proposal.size):
        proposal.atom[g, i] *= factor
    log_ratio += stretch_log_prior(prior, proposal, g, delta) + theta_log_ratio(model, proposal, g, delta)
    proposal.location[g] = proposal.location[g] * factor if prior.width == 1 else proposal.location[g] + delta
    proposal.theta[g] *= factor
    if not tabulate(model, g, proposal.theta[g], state.place[g]):
        return
    for h in range(prior.width):
        side = book.table_side[h] ^ (h == g)
        log_ratio += state.heat * try_mixture(model, h, side, proposal.weight, proposal.atom[h], proposal.size)
    if anchor >= 0:
        log_ratio += math.log(proposal.weight[anchor])
    if log_ratio < -200.0:
        return
    _expand_at(model, 1, g, math.exp(shift))
    if retabled >= 0 and not tabulate(model, g, theta * factor, state.place[g]):
        return
    book.inverse[spare, g] = 1.0 / theta
    for a in range(old_count):
        saved[a] = state.weight[member[a]]
        product *= saved[a] + threshold**2 / saved[a]
        state.weight[member[a]] = proposal.weight[member[a]]
    if new_count > old_count:
        state.weight[parent] += proposal.weight[child]
    elif new_count < old_count:
        state.weight[child] = share * proposal.weight[parent]
        state.weight[parent] -= state.weight[child]
    log_ratio += _gaussian(
        model, state, old_count, g, spare, child if new_count < old_count else -1, slack, sway
    ) + math.log(product)
    for a in range(old_count):
        z = -slope[a]
        for b in range(a, old_count):
            z += book.gram[b, a] * (saved[b] - state.weight[member[b]] if b else -delta)
        log_ratio -= 0.5 * z * z
    for a in range(old_count):
        state.weight[member[a]] = saved[a]
    if accepts(rng, log_ratio):
        if state.heat == 1.0:
            book.stats[kind, 1] += 1 if kind < 2 else abs(shift + delta) * 100
        if new_count < old_count:
            proposal.size -= 1
            copy_atom(proposal, proposal.size, proposal, child, prior.width)
        copy_state(proposal, state, prior.width)
        rebuild(model, state)

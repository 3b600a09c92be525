"""From a problem's size to a plan for sampling it. Every function here is pure, and its numbers are in `tuning.py`."""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from erlangsurv._sampling import tuning
from erlangsurv._sampling.driver import Schedule
from erlangsurv._sampling.moves import ChainSettings, DdpMoves, HazardMoves


class ProblemSize(NamedTuple):
    """All that a plan for groups or strata depends on."""

    groups: int
    records: int  # rows of the data
    subjects: float  # weighted, as the events are
    events: float
    scales: int = 1
    delayed_entry: bool = False
    sampling_weights: bool = False  # as the weights' values suggest


class Attempt(NamedTuple):
    """One run. If it spends its budget without converging, the plan's next attempt starts afresh."""

    settings: ChainSettings
    schedule: Schedule

    @property
    def tempered(self) -> bool:
        return len(self.settings.inverse_temperatures) > 1


def plain_settings(groups: int, scales: int = 1, rows: float = 0.0) -> ChainSettings:
    """No tempering, and cheap moves: the fastest for a typical trial."""
    rounds, stretch = bisect_left(tuning.LIGHT_ROUND_ROWS, rows), int(rows > tuning.STRETCH_ROWS * groups)
    if scales > 1:
        moves = tuning.FINE_SCALE_MOVES
        moves = moves._replace(
            swap=tuning.FINE_SCALE_SWAPS * (groups > 1), rebin=moves.rebin * (1 + rounds), hop=rounds
        )
        rounds = min(rounds + 1, len(tuning.LIGHT_ROUND_ROWS))
    elif groups > 1:
        moves = tuning.GROUP_MOVES._replace(swap=min(2 * groups - 2, tuning.MOST_SWAPS), stretch=stretch)
        moves = moves._replace(rebin=moves.rebin + rounds, hop=moves.hop + rounds)
    else:
        moves = tuning.ONE_SAMPLE_MOVES._replace(jump=rounds, stretch=stretch)
    return ChainSettings(moves._replace(light_rounds=rounds), (1.0,), tuning.PLAIN_WARMUP)


def tempered_settings(groups: int, rows: float, only_joint_rows: float | None = None) -> ChainSettings:
    """Parallel tempering. Larger groups add the joint moves, and past `only_joint_rows` move theta by those alone."""
    moves = plain_settings(groups, 1, min(rows, tuning.MOST_ROWS_FOR_MOVES)).moves._replace(stretch=1)
    powers, warmup = np.array(tuning.INVERSE_TEMPERATURES), tuning.TEMPERED_WARMUP
    if rows > (only_joint_rows or tuning.ONLY_JOINT_ROWS) * groups:
        moves = moves._replace(light_rounds=int(groups > 1), **tuning.ONLY_JOINT_MOVES)
        powers, warmup = np.array(tuning.CLOSE_INVERSE_TEMPERATURES), tuning.ONLY_JOINT_WARMUP
    elif rows > tuning.JOINT_ROWS * groups:
        moves = moves._replace(**tuning.JOINT_MOVES)
    return ChainSettings(moves, tuple(powers ** (1 / np.sqrt(groups))), warmup)


def fine_scales_need_tempering(size: ProblemSize) -> bool:
    return size.events > tuning.TEMPERED_FINE_EVENTS * size.groups


def plan_groups(size: ProblemSize) -> list[Attempt]:
    """A large sample is tempered. A small one gets a short plain run first, or with many groups only that kind."""
    large = size.records >= tuning.LARGE_SAMPLE
    # Sampling weights make a spike of each row, and a longer run would only sharpen a fit that is warned against.
    most_work = tuning.WORK if size.sampling_weights and not large else tuning.MOST_WORK
    plain = _with_entry(plain_settings(size.groups, size.scales, size.subjects), size)
    fine = size.scales > 1 and not fine_scales_need_tempering(size)
    small = size.subjects <= tuning.TEMPERED_ROWS * size.groups
    long_run = Schedule(
        plain.warmup, tuning.PLAIN_FIRST_STAGE, tuning.PLAIN_SWEEPS, tuning.LONG_RUN_GROWTH, tuning.WORK, most_work
    )
    if fine or (small and size.groups > tuning.MOST_TEMPERED_GROUPS):
        return [Attempt(plain, long_run)]
    tempered = _with_entry(tempered_settings(size.groups, size.subjects), size)
    long_run = long_run._replace(
        warmup=tempered.warmup,
        first=tuning.TEMPERED_FIRST_STAGE,
        budget=tuning.TEMPERED_SWEEPS,
        work=tuning.MOST_WORK if large else tuning.WORK,
    )
    trial = Schedule(
        plain.warmup, tuning.PLAIN_FIRST_STAGE, tuning.TRIAL_SWEEPS, work=tuning.TRIAL_WORK, most_work=tuning.WORK / 2
    )
    return [Attempt(plain, trial), Attempt(tempered, long_run)] if small else [Attempt(tempered, long_run)]


def _with_entry(settings: ChainSettings, size: ProblemSize) -> ChainSettings:
    return settings._replace(moves=settings.moves._replace(dilute=int(size.delayed_entry)))


def plan_hazard(size: ProblemSize) -> list[Attempt]:
    """For a regression's baseline, as for groups. `plan_iteration` completes each attempt."""

    def attempt(settings: ChainSettings, work: float) -> Attempt:
        warmup = tuning.HAZARD_INITIAL + tuning.HAZARD_WARMUP
        first, most = tuning.HAZARD_FIRST_STAGE, tuning.HAZARD_ITERATIONS
        return Attempt(_with_entry(settings, size), Schedule(warmup, first, most, tuning.HAZARD_GROWTH, work, 2 * work))

    tempered = attempt(tempered_settings(size.groups, size.subjects), tuning.HAZARD_WORK)
    if size.events / size.groups > tuning.HAZARD_TEMPERED_EVENTS * size.scales:
        return [tempered]
    plain = plain_settings(size.groups, size.scales, min(size.subjects, tuning.MOST_ROWS_FOR_MOVES))
    if size.groups > tuning.MOST_TEMPERED_GROUPS or size.scales > 1:
        return [attempt(plain, tuning.HAZARD_WORK)]
    return [attempt(plain, tuning.HAZARD_TRIAL_WORK), tempered]


def plan_iteration(
    attempt: Attempt, blocks: int, pass_work: float, terms: int, intervals: bool
) -> tuple[HazardMoves, Schedule]:
    """A regression's moves and schedule. The more its passes over the rows cost, the more sweeps its baseline gets.

    It has so many `blocks` of bends and departures, and so many `terms` in the baseline's likelihood.
    """
    redraws = math.ceil(blocks / tuning.BLOCKS_FOR_A_REDRAW)
    passes = (3 + redraws) * pass_work
    affordable = passes / (tuning.SWEEP_WORK_FOR_A_TERM * terms * (1 + intervals))
    if attempt.tempered:
        sweeps = int(np.clip(affordable / tuning.TEMPERED_SWEEP_FACTOR, *tuning.TEMPERED_BASELINE_SWEEPS))
    else:
        sweeps = int(np.clip(affordable, *tuning.PLAIN_BASELINE_SWEEPS))
    moves = HazardMoves(0, sweeps * attempt.tempered, sweeps, 1, redraws, 1)
    least_work = tuning.HAZARD_FEWEST_ITERATIONS * passes
    return moves, attempt.schedule._replace(work=max(attempt.schedule.work, least_work))


def ddp_moves(slopes: int, random_variances: bool, delayed_entry: bool) -> DdpMoves:
    return tuning.DDP_MOVES._replace(
        dilute=tuning.DDP_DILUTIONS * delayed_entry,
        relocate=tuning.DDP_MOVES.relocate + tuning.DDP_RELOCATIONS_FOR_A_SLOPE * slopes,
        spread=1 + slopes // tuning.DDP_SLOPES_FOR_A_SPREAD if random_variances else 0,
        trade=1 + slopes // tuning.DDP_SLOPES_FOR_A_TRADE,
    )


def ddp_schedule(terms: int) -> Schedule:
    sweeps = max(tuning.DDP_FEWEST_SWEEPS, int(tuning.DDP_SWEEPS * min(1.0, tuning.DDP_SWEEPS_ROWS / terms)))
    return Schedule(
        tuning.DDP_WARMUP, tuning.DDP_FIRST_STAGE, sweeps, tuning.DDP_GROWTH, tuning.DDP_WORK, tuning.DDP_MOST_WORK
    )


def urn_schedule() -> Schedule:
    return Schedule(tuning.URN_WARMUP, tuning.URN_FIRST_STAGE, tuning.URN_SWEEPS)

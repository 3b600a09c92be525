"""How often a sweep makes each move. Kernels take these counts as arguments, so choosing others compiles nothing."""

from typing import NamedTuple


class GroupMoves(NamedTuple):
    """For one sample or groups. From `relocate` to `hop`, the count is for each group.

    A sweep of one kind of move is reversible, except that the groups take turns: `backwards` reverses their order.
    """

    dilute: int = 0
    refresh: int = 0
    split_or_merge: int = 0
    reweight: int = 0
    relocate: int = 0
    jump: int = 0
    swap: int = 0
    stretch: int = 0
    rebin: int = 0
    hop: int = 0
    joint_nudge: int = 0
    joint_birth_or_death: int = 0
    joint_rebin: int = 0
    joint_hop: int = 0
    light_rounds: int = 0  # further rounds of the moves from `split_or_merge` to `swap`, among the lighter atoms
    backwards: int = 0


class ChainSettings(NamedTuple):
    """A chain of the groups' sampler: its moves, the likelihood's power in each replica, and its sweeps of warm-up."""

    moves: GroupMoves
    inverse_temperatures: tuple[float, ...]
    warmup: int


class DdpMoves(NamedTuple):
    """For the linear DDP. Those on one or two atoms are some ten times cheaper than the rest."""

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


class HazardMoves(NamedTuple):
    """For one iteration of the hazard regression with a mixture as its baseline."""

    # For the start of warm-up: sweeps that are always accepted. They record the typical baseline, about which the
    # likelihood of intervals is linearised.
    initial_sweeps: int = 0
    exchange: int = 0  # sweeps of the tempered replicas, after which one is offered to the baseline
    sweeps: int = 0  # of the baseline
    linear_scales: int = 0
    redraws: int = 0  # of blocks of coefficients
    trajectories: int = 0  # Hamiltonian

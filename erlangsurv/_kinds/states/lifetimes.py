"""The lifetimes that a population's course implies."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from erlangsurv._errors import DataError
from erlangsurv._input.states.scheme import Scheme
from erlangsurv._kinds.one_cause import OneCause
from erlangsurv._kinds.states.process import Process
from erlangsurv._kinds.wrappers.projected import Projected
from erlangsurv._posterior.lifetimes import Lifetimes
from erlangsurv._posterior.protocols import Model, Subjects
from erlangsurv._posterior.quadrature import Numeric
from erlangsurv._posterior.states.course import Course, cell_hazards, grid
from erlangsurv._posterior.sums import Summed, background
from erlangsurv._posterior.tabulated import Tabulated, secant_slopes
from erlangsurv._spelling import literal
from erlangsurv._types import FloatArray


@dataclass(eq=False)
class FromCourse(Tabulated):
    """The hazards of leaving the living states. With one of the `baselines` for each move, and one more for a life
    table, those are the parts. With a single one, the part is their sum.
    """

    process: Process
    subjects: Subjects
    baselines: Sequence[Lifetimes]
    span: float
    start: float

    def nodes(self) -> FloatArray:
        nodes = grid(self.span, self.start, self.span)
        return np.union1d(0.0, np.append(nodes[nodes < self.span], self.span))

    def tabulate(self, times: FloatArray, steps: FloatArray) -> tuple[FloatArray, FloatArray]:
        scheme, first = self.process.scheme, int(np.searchsorted(times, self.start))
        nodes, occupancy, flows = self.process.course(self.subjects, times[first:], flows=True)
        ending = flows[[target >= scheme.living for _, target in scheme.moves] + [True] * scheme.living]
        ending = ending.sum(axis=0, keepdims=True) if len(self.baselines) == 1 else ending[: len(self.baselines)]
        alive = Course(nodes, occupancy[: scheme.living].sum(axis=0, keepdims=True), ending)
        drops = cell_hazards(alive, [(0, 1)] * len(ending)).transpose(2, 0, 1)
        # Before the subjects' start, the first cell's multiple of the baseline serves.
        early = steps[..., 1 : first + 1] * drops[..., :1] / (steps[..., first + 1 : first + 2] + 1e-300)
        drops = np.concatenate([early, drops], axis=2)
        return drops, secant_slopes(drops, steps)


@dataclass(eq=False)
class _Elapsed(Numeric):
    """A constant hazard, as the baseline of a curve that follows none of the moves' own."""

    draws: int
    span: float

    def log_survival(self, times: FloatArray) -> FloatArray:
        return np.broadcast_to(-times / self.span, (self.draws, times.shape[-1]))

    def log_hazard(self, times: FloatArray) -> FloatArray:
        return np.full((self.draws, times.shape[-1]), -np.log(self.span))


@dataclass(eq=False)
class _Endless(Numeric):
    span: float

    def log_survival(self, times: FloatArray) -> FloatArray:
        raise DataError(
            f"Subjects were followed in every state, so none is final and there is no survival time. Ask for "
            f"{literal('occupancy')} or {literal('time_in_state')}, or for one transition's hazard."
        )

    log_hazard = log_survival


def until_final(process: Process, subjects: Subjects) -> Lifetimes:
    """The time until a final state, from the starting states: overall survival, if those are all deaths."""
    if not process.scheme.has_final_state:
        return _Endless(process.span)
    clock = _Elapsed(len(process), process.span)
    return FromCourse(process, subjects, [clock], process.span, process.origin).parts()[0]


def out_of_one_state(
    fitted: Sequence[OneCause], models: Sequence[Model], death: int | None, subjects: Subjects
) -> list[Lifetimes]:
    """Each move's hazard among the subjects who are still in its state. `models` are those `fitted`, or projected.

    A life table's hazard adds to the move `death`. If no move leads there, it comes last, by itself.
    """
    cohort = models[0].cohort if isinstance(models[0], Projected) else None
    if subjects.people is None and cohort is None:
        return fitted[0].compete(fitted, subjects)
    span, alike = max(model.span for model in fitted), subjects.share.size == 1 or not subjects.design.size
    excess = subjects.one(0) if not subjects.design.size else subjects if alike else subjects.averaged_first()
    parts = [model.lifetimes(excess._replace(people=None)) for model in models]
    parts += [] if subjects.people is None else [background(subjects, span)]
    if not alike:
        process = Process(Scheme.of_causes(tuple(range(len(models)))), tuple(models), None, 0.0, span, 1, cohort)
        parts = FromCourse(process, subjects, parts, span, subjects.start).parts()
    if subjects.people is None or death is None:
        return parts
    return [Summed([part, parts[-1]], span) if k == death else part for k, part in enumerate(parts[:-1])]

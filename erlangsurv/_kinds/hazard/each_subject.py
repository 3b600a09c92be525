"""Answers for many subjects of a hazard regression at once, each subject's own."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from erlangsurv._compiler.memory import aligned_zeros, padded
from erlangsurv._compiler.vectors import WIDE
from erlangsurv._kinds.hazard.averages import Hazards
from erlangsurv._kinds.hazard.cumulative import SUBJECT_CELLS, cell_edges
from erlangsurv._kinds.hazard.walk import HAZARD, INTEGRAL, INVERSE, RESIDUAL, Walk, in_tiles, read_curves
from erlangsurv._model import expected
from erlangsurv._model.grids import cell_of
from erlangsurv._model.ranks import TERMS
from erlangsurv._posterior.many_rows import Enquiry, Take
from erlangsurv._posterior.protocols import Subjects
from erlangsurv._sampling.blas import one_blas_thread
from erlangsurv._threads import Pool, default_threads
from erlangsurv._types import BoolArray, FloatArray, IntArray

_READINGS = {
    "cumulative_hazard": HAZARD,
    "rmst": INTEGRAL,
    "incidence": INTEGRAL,
    "mean_residual_life": RESIDUAL,
    "quantile": INVERSE,
}
# Past the follow-up, in spans: close nodes while a tail may still matter, and then ever sparser ones.
_FAR = np.exp(np.cumsum(np.append(np.full(110, 0.035), np.geomspace(0.04, 6.0, 60))))
# A cell is halved, up to so many times, while a constant hazard misses the cumulative hazard in its middle by this.
_HALVINGS, _MISS = 4, 5e-5
# A thread takes subjects in blocks of about this many numbers.
_BLOCK = 1_000_000


@dataclass(frozen=True)
class HazardTables:
    """An `EachSubject`, for one hazard regression or for several that compete."""

    causes: Sequence[Hazards]
    span: float

    @one_blas_thread()
    def answer(self, subjects: Subjects, enquiry: Enquiry, take: Take) -> None:
        draws = len(self.causes[0].coefficients)
        size = max(1, _BLOCK // (draws * (len(self.causes) * (1 + TERMS) + enquiry.points.shape[1])))
        for stratum in np.unique(subjects.group):
            rows = np.flatnonzero(subjects.group == stratum)
            times = self._nodes(stratum, enquiry)
            work = partial(self._block, subjects, enquiry, take, times, *self._shared(stratum, times))
            # Any compilation happens on this thread, which may announce it.
            work(rows[:1])
            with Pool(default_threads()) as pool:
                pool.map(work, [rows[start : start + size] for start in range(1, rows.size, size)])

    def _nodes(self, stratum: int, enquiry: Enquiry) -> FloatArray:
        """Times that all the subjects share are nodes, and their cumulative hazards there need no others."""
        edges = np.concatenate([cell_edges(cause.basis, SUBJECT_CELLS) for cause in self.causes])
        asked = [enquiry.origins[:, None]] + [enquiry.points] * (enquiry.quantity != "quantile")
        shared = [times[0] for times in asked if (times == times[0]).all()]
        last = max(times.max() for times in asked)
        times = np.unique(np.concatenate([edges, *shared]))
        if enquiry.quantity != "cumulative_hazard" or len(shared) < 2:
            near = self.span * np.append(np.geomspace(1e-7, 1e-3, 12), np.linspace(0.04, 1, 25) ** 2)
            times = np.union1d(self._halved(stratum, np.union1d(times, near)), self.span * _FAR)
        if enquiry.quantity not in ("quantile", "mean_residual_life"):
            times = times[: np.searchsorted(times, last) + 1]
        return np.append(times, 2 * max(times[-1], last) + self.span)

    def _halved(self, stratum: int, times: FloatArray) -> FloatArray:
        start, stop = times[:-1], times[1:]
        for _ in range(_HALVINGS):
            middle = (start + stop) / 2
            bounds, index = np.unique(np.concatenate([start, middle, stop]), return_inverse=True)
            logs = sum(cause.baselines[stratum].log_survival(bounds) for cause in self.causes)
            low, here, high = np.asarray(logs)[:200, index.reshape(3, -1)].transpose(1, 0, 2)
            rough = (np.abs((low + high) / 2 - here) / (1 - here)).mean(axis=0) > _MISS
            times = np.union1d(times, middle[rough])
            start, stop = np.append(start[rough], middle[rough]), np.append(middle[rough], stop[rough])
            if not start.size:
                break
        return times

    def _shared(self, stratum: int, times: FloatArray) -> tuple[FloatArray, FloatArray, BoolArray, FloatArray]:
        """`Walk`'s waves, steps, edges and variances."""
        draws, causes = len(self.causes[0].coefficients), self.causes
        changing = max(cause.basis.clock_knots[-1] * bool(cause.basis.varying.size) for cause in causes)
        waves = np.array([cause.basis.waves(times[: np.searchsorted(times, changing) + 1]) for cause in causes])
        edges = np.array([np.isin(times, cell_edges(cause.basis, SUBJECT_CELLS)) for cause in causes])
        steps = []
        for cause, own in zip(causes, edges, strict=True):
            logs = cause.baselines[stratum].log_survival(times).T
            before = np.append(0, np.maximum.accumulate(np.where(own, np.arange(times.size), 0))[:-1])
            steps.append(np.clip(logs[before] - logs, 0.0, 1e150) / 2)
        variances = np.array(
            [np.resize(cause.variance, padded(draws, WIDE)) for cause in causes if cause.variance is not None]
        )
        return waves, in_tiles(steps), edges, variances.reshape(-1, padded(draws, WIDE))

    def _block(
        self,
        subjects: Subjects,
        enquiry: Enquiry,
        take: Take,
        times: FloatArray,
        waves: FloatArray,
        steps: FloatArray,
        edges: BoolArray,
        variances: FloatArray,
        rows: IntArray,
    ) -> None:
        draws, reading, points = len(self.causes[0].coefficients), _READINGS[enquiry.quantity], enquiry.points[rows]
        known = np.tile(enquiry.discount * times, (rows.size, 1))
        if subjects.people is not None:
            known += expected.cumulative(subjects.people.take(rows), times)
        origins = _places(times, enquiry.origins[rows])
        points = -np.log1p(-points) if reading == INVERSE else _places(times, points)
        if reading == RESIDUAL:
            origins = np.maximum(origins, points.min(axis=1))
        # Only a frailty makes the hazard before the origin matter.
        starts = np.flatnonzero(edges.all(axis=0))[: 1 if variances.size else None]
        walk = Walk(
            self._predictors(subjects.design[rows], subjects.group[rows]),
            waves,
            steps,
            edges,
            variances,
            known,
            times,
            starts[np.searchsorted(starts, origins, side="right") - 1],
            origins,
            points,
            -1 if enquiry.cause is None else enquiry.cause,
            aligned_zeros(len(self.causes), 2, WIDE),
            aligned_zeros(4, times.size, WIDE),
            np.empty((*points.shape, padded(draws, WIDE))),
        )
        read_curves(walk, reading)
        take(rows, walk.values[..., :draws])

    def _predictors(self, design: FloatArray, stratum: IntArray) -> FloatArray:
        draws = len(self.causes[0].coefficients)
        eta = np.empty((len(design), len(self.causes), 1 + TERMS, padded(draws, WIDE)))
        eta[..., draws:] = 0.0
        for k, cause in enumerate(self.causes):
            basis, steady = cause.basis, cause.basis.steady(design, stratum)
            eta[:, k, 0, :draws] = steady @ cause.coefficients[:, : basis.steady_size].T + basis.offset[stratum, None]
            for d, departures in enumerate(np.ascontiguousarray(basis.departures(cause.coefficients).T)):
                eta[:, k, 1 + d, :draws] = steady[:, basis.varying] @ departures
        return eta


def _places(nodes: FloatArray, times: FloatArray) -> FloatArray:
    cell = cell_of(nodes, times)
    return np.ascontiguousarray(cell + np.minimum((times - nodes[cell]) / np.diff(nodes)[cell], 1 - 1e-9))

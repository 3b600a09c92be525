"""Draws of the model's unknowns, as plain arrays. Every array has the draws on its first axis."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from erlangsurv._types import BoolArray, FloatArray, IntArray


class Mixtures(NamedTuple):
    """One Erlang mixture for each draw.

    Draw i has the scale `theta[i]` and the components `offsets[i]:offsets[i + 1]` of `shape` and `weight`.
    Shapes are at least 1, and may repeat. Within a draw the weights sum to 1. With several scales, `fine` has
    each component's own, or 0 where that is theta.
    """

    theta: FloatArray
    offsets: IntArray
    shape: IntArray
    weight: FloatArray
    fine: FloatArray | None = None

    @property
    def owner(self) -> IntArray:
        """Each component's draw."""
        return np.repeat(np.arange(self.theta.size), np.diff(self.offsets))

    @property
    def scale(self) -> FloatArray:
        """Each component's."""
        return np.where(self.coarse, self.theta[self.owner], 0.0 if self.fine is None else self.fine)

    @property
    def coarse(self) -> BoolArray:
        """The components whose scale is theta."""
        return np.ones(self.shape.size, dtype=bool) if self.fine is None else self.fine == 0

    def take(self, draws: IntArray) -> "Mixtures":
        offsets, items = _select(self.offsets, draws)
        fine = None if self.fine is None else self.fine[items]
        return Mixtures(self.theta[draws], offsets, self.shape[items], self.weight[items], fine)

    def without_cured(self, most: FloatArray) -> tuple["Mixtures", FloatArray]:
        """The mixture of the components up to the shape `most` in each draw, and the weight of those beyond."""
        owner = self.owner
        cured = (self.shape > most[owner]) & self.coarse
        weight = np.where(cured, 1e-300, self.weight)
        left = np.add.reduceat(weight, self.offsets[:-1])
        shape = np.where(cured, most[owner].astype(np.int64), self.shape)
        share = np.add.reduceat(self.weight * cured, self.offsets[:-1])
        return self._replace(shape=shape, weight=weight / left[owner]), np.clip(share, 0.0, 1 - 1e-15)


class Atoms(NamedTuple):
    """The regression's G for each draw: rows `offsets[i]:offsets[i + 1]` of `beta` and `weight`."""

    offsets: IntArray
    beta: FloatArray
    weight: FloatArray

    def take(self, draws: IntArray) -> "Atoms":
        offsets, items = _select(self.offsets, draws)
        return Atoms(offsets, self.beta[items], self.weight[items])


@dataclass(frozen=True, eq=False)
class Draws:
    """Joint draws. Those of several chains stand one chain after the other.

    `parameters` holds "alpha" (draw,), and "theta" and "M" (draw, group). One group adds "zeta" (draw,).
    Several add "mu" (draw, group) and, if Sigma has a prior, "sigma" (draw, group, group). `mixtures` has one
    entry for each group, on the mixture's time scale. A regression has `atoms` in their place, and adds
    "gamma" (draw, slope), and "mu" and the diagonal "sigma" (draw, coefficient).
    """

    parameters: dict[str, FloatArray]
    mixtures: tuple[Mixtures, ...] = ()
    atoms: Atoms | None = None

    def __len__(self) -> int:
        return len(next(iter(self.parameters.values())))

    def take(self, draws: IntArray) -> "Draws":
        return Draws(
            {name: values[draws] for name, values in self.parameters.items()},
            tuple(mixture.take(draws) for mixture in self.mixtures),
            None if self.atoms is None else self.atoms.take(draws),
        )

    @staticmethod
    def concatenate(parts: Sequence["Draws"]) -> "Draws":
        atoms = [part.atoms for part in parts if part.atoms is not None]
        return Draws(
            {name: np.concatenate([part.parameters[name] for part in parts]) for name in parts[0].parameters},
            tuple(Mixtures(**_join(group)) for group in zip(*(part.mixtures for part in parts), strict=True)),
            Atoms(**_join(atoms)) if atoms else None,
        )


def offsets_of(lengths: IntArray) -> IntArray:
    """Where each draw's items start, given how many it has."""
    return np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)


def _select(offsets: IntArray, draws: IntArray) -> tuple[IntArray, IntArray]:
    lengths = np.diff(offsets)[draws]
    chosen = offsets_of(lengths)
    return chosen, np.arange(chosen[-1]) + np.repeat(offsets[:-1][draws] - chosen[:-1], lengths)


def _join(parts: Sequence[Mixtures] | Sequence[Atoms]) -> dict[str, np.ndarray]:
    names = [name for name in parts[0]._fields if getattr(parts[0], name) is not None]
    joined = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
    joined["offsets"] = offsets_of(np.concatenate([np.diff(part.offsets) for part in parts]))
    return joined

"""What each part of a fit hands over to be saved, and gets back."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np


class Contents(NamedTuple):
    """`notes` go into the JSON manifest. `arrays` are named by their paths, such as "data/lower"."""

    notes: dict[str, Any]
    arrays: dict[str, np.ndarray]

    def __or__(self, other: "Contents") -> "Contents":
        return Contents(self.notes | other.notes, self.arrays | other.arrays)

    def under(self, folder: str) -> "Contents":
        """As a part of a larger contents, from which `part` takes it again."""
        return Contents({folder: self.notes}, {f"{folder}/{name}": values for name, values in self.arrays.items()})

    def part(self, folder: str) -> "Contents":
        inside = {
            name.removeprefix(f"{folder}/"): x for name, x in self.arrays.items() if name.startswith(f"{folder}/")
        }
        return Contents(self.notes[folder], inside)

    def unpack(self, folder: str, names: Iterable[Any]) -> list[Any]:
        return [self.arrays[f"{folder}/{name}"] for name in names]


def pack(folder: str, arrays: Mapping[Any, Any], **notes: Any) -> Contents:
    return Contents(notes, {f"{folder}/{name}": np.asarray(values) for name, values in arrays.items()})


def require(*conditions: Any) -> None:
    """The kernels do not check their indices, so saved arrays must agree before they see them."""
    if not all(conditions):
        raise ValueError("its arrays do not fit together")

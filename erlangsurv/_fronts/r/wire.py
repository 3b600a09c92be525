"""The one format in which values cross between the R package and Python. R/wire.R is its other half.

Older reticulate cannot convert numpy 2 arrays, and every version changes missing values. So a value is a dict
with a "kind", whose contents are bytearrays: little-endian float64, or UTF-8 strings that each end in a NUL.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd


def decode(value: Any) -> Any:
    """R has no scalars, so outside a data.frame a vector of length 1 becomes one, unless it is in I()."""
    if value is None:
        return None
    if value["kind"] == "raw":
        return bytes(value["data"])
    if value["kind"] == "frame":
        columns = dict(zip(_strings(value["names"]), map(_vector, value["items"]), strict=True))
        return pd.DataFrame(columns).set_axis(
            pd.Index(_strings(value["rows"]) or range(1, 1 + int(value["size"])), name="row")
        )
    if value["kind"] == "list":
        names, items = _strings(value["names"]), [decode(item) for item in value["items"]]
        return dict(zip(names, items, strict=True)) if names or not (items or value["as_is"]) else items
    vector, shape = _vector(value), _doubles(value["shape"]).astype(int)
    if shape.size:
        return np.asarray(vector).reshape(shape, order="F")
    items = [None if pd.isna(item) and value["kind"] != "double" else item for item in vector.tolist()]
    return items[0] if len(items) == 1 and not value["as_is"] else items


def _doubles(data: Any) -> np.ndarray:
    values = np.frombuffer(data or b"", "<f8").copy()
    values[np.isnan(values)] = np.nan
    return values


def _strings(data: Any) -> list[str]:
    return bytes(data or b"").decode(errors="replace").split("\0")[:-1]


def _vector(value: Mapping[str, Any]) -> Any:
    numbers = _doubles(value["data"])
    if value["kind"] == "double":
        return numbers
    if value["kind"] == "logical":
        return pd.array(numbers, dtype="Float64").astype("boolean")
    factor = pd.Categorical.from_codes(np.nan_to_num(numbers).astype(int) - 1, _strings(value["levels"]))
    return factor if value["kind"] == "factor" else np.asarray(factor, dtype=object)


def encode(value: Any) -> Any:
    if value is None:
        return None
    if isinstance(value, bytes):
        return {"kind": "raw", "data": bytearray(value)}
    if isinstance(value, pd.DataFrame | Mapping):
        kind, items = "frame" if isinstance(value, pd.DataFrame) else "list", [encode(x) for _, x in value.items()]
        return {"kind": kind, "names": _joined(value.keys()), "items": items, "size": len(value)}
    array = np.asarray(value, dtype=object if isinstance(value, list | tuple) and not value else None)
    shape = _bytes(array.shape if array.ndim > 1 else ())
    if array.dtype.kind in "biuf":
        return {"kind": "logical" if array.dtype.kind == "b" else "double", "data": _bytes(array), "shape": shape}
    codes, levels = pd.factorize(
        np.array([None if pd.isna(item) else str(item) for item in array.ravel()], dtype=object)
    )
    return {
        "kind": "character",
        "data": _bytes(np.where(codes < 0, np.nan, codes + 1)),
        "levels": _joined(levels),
        "shape": shape,
    }


def _bytes(values: Any) -> bytearray:
    return bytearray(np.asarray(values, dtype="<f8").tobytes(order="F"))


def _joined(strings: Any) -> bytearray:
    return bytearray("".join(f"{text}\0" for text in strings).encode())

"""Stata files: their numbers, the labels that stand for them, and text in the code page of whoever saved it."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from erlangsurv._input.files.sheet import FileRequest, Sheet, without_float_noise
from erlangsurv._input.files.source import Source
from erlangsurv._record import note

_FIRST_IN_UNICODE = 118


def read_stata(source: Source, request: FileRequest) -> Sheet:
    """The frame shows the labels, and `codes` has the numbers behind them."""
    strays: list[bytes] = []

    def decoded(stored: bytes) -> str:
        """Stata leaves old text as it was when it converts a file to Unicode. pandas only warns of that."""
        stored = stored.partition(b"\0")[0]
        try:
            return stored.decode(reader._encoding)
        except UnicodeDecodeError:
            strays.append(stored)
            return stored.decode("latin-1")

    with source.bytes() as stream, pd.read_stata(stream, iterator=True, convert_categoricals=False) as reader:
        reader._decode = decoded
        stored = list(reader.variable_labels())
        # pandas does not say in public which set of labels belongs to which column.
        sets = dict(zip(stored, reader._lbllist, strict=True))
        legacy = reader._format_version < _FIRST_IN_UNICODE
        names = [_recoded(name, request.encoding) for name in stored] if legacy else stored
        places = request.places(names)
        frame = without_float_noise(reader.read(columns=[stored[i] for i in places]))
        labels = reader.value_labels()
    legacy |= bool(strays)

    def text(cell: Any) -> Any:
        return _recoded(cell, request.encoding) if legacy and isinstance(cell, str) else cell

    columns, codes = {}, {}
    for name, column in zip((names[i] for i in places), (frame[key] for key in frame), strict=True):
        own = labels.get(sets[column.name], {})
        if column.dtype.kind in "iuf" and column.isin(list(own)).any():
            codes[name] = column.rename(name)
            column = _labelled(column, {code: text(label) for code, label in own.items()})
        elif column.dtype.kind == "O":
            column = column.map({cell: text(cell) for cell in column.unique()})
        columns[name] = column
    return Sheet(pd.DataFrame(columns), names, codes=codes)


def _recoded(text: str, encoding: str | None) -> str:
    """pandas reads text of no stated encoding as Latin-1, which keeps its bytes."""
    if text.isascii() or max(text) > "\xff":
        return text
    stored = text.encode("latin-1")
    try:
        return stored.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding is not None:
            raise ValueError(f"{stored!r} is not {encoding}") from None
    note("The Stata file does not name its encoding, and its text was read as Windows-1252.")
    return stored.decode("cp1252", "replace")


def _labelled(column: pd.Series, labels: Mapping[Any, str]) -> pd.Series:
    """A factor if most of its values have labels. With only a few, such as "None" for 0, it stays a number."""
    shown = {code: labels.get(code, code) for code in sorted(column.dropna().unique().tolist())}
    column = column.astype(object).map(shown).astype(object)
    if 2 * sum(code in labels for code in shown) <= len(shown):
        return column
    return column.astype(pd.CategoricalDtype(pd.Index(list(dict.fromkeys(shown.values())), dtype=object)))

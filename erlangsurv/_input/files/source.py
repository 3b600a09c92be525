"""A file's bytes and its text, as streams that can be opened again and again."""

import codecs
import gzip
import io
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any

from erlangsurv._errors import DataError, DataWarning, warn
from erlangsurv._input.arguments import listing

BLOCK = 1 << 18
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


class Source:
    """Gzip is undone. A pipe can be read only once, so its content is kept."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._content = None if path.is_file() else path.read_bytes()
        with self._raw() as stream:
            self._packed = stream.read(2) == b"\x1f\x8b"
        with self.bytes() as stream:
            self.start = stream.read(400)

    def bytes(self) -> IO[bytes]:
        if not self._packed:
            return self._raw()
        unpacked: Any = gzip.open(self.path if self._content is None else self._raw())  # noqa: SIM115
        return unpacked

    def text(self, encoding: str) -> IO[str]:
        """Every line ends in a line feed. `encoding` comes from `find_encoding`, which has checked the bytes."""
        return io.TextIOWrapper(self.bytes(), encoding, errors="replace")

    def _raw(self) -> IO[Any]:
        return self.path.open("rb") if self._content is None else io.BytesIO(self._content)


def find_encoding(source: Source, given: str | None) -> str:
    """The file's own mark decides, then the user, then UTF-8. The whole file is checked."""
    start = source.start
    marked = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    if marked is None and start.count(0) > len(start) / 4:
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    encoding = marked or given or "utf-8"
    try:
        b"\n".decode(encoding, "ignore")
    except (LookupError, TypeError):
        raise DataError(f"encoding={given!r} is not a known encoding. Try 'cp1252' or 'utf-8'.") from None
    try:
        for _ in _decoded(source, encoding, "strict"):
            pass
    except UnicodeError:
        return _other_encoding(source, encoding, named=bool(marked or given))
    return encoding


def _other_encoding(source: Source, tried: str, named: bool) -> str:
    line, stray, foreign = 1, 0, 0
    try:
        for text in _decoded(source, tried, "replace"):
            line += 0 if stray else text.partition("\ufffd")[0].count("\n")
            stray += text.count("\ufffd")
            foreign += len(text) - len(text.encode("ascii", "ignore"))
    except UnicodeError:
        raise DataError(f"{source.path} is not valid {tried}.") from None
    if named:
        raise DataError(f"{source.path} is not valid {tried} at line {line}.")
    if foreign > 5 * stray:
        raise DataError(
            f"{source.path} is UTF-8 but for a stray byte in line {line}. Retype that line, or give its encoding."
        )
    sample = next(text for text in _decoded(source, "cp1252", "replace") if not text.isascii())
    words = dict.fromkeys(word for word in re.findall(r"[\w\x80-\uffff]+", sample) if not word.isascii())
    warn(
        f"{source.path} is not UTF-8 (line {line}), so it was read as Windows-1252, giving {listing(words, 3)}. "
        "If that looks wrong, name the file's encoding, such as encoding='cp1250'.",
        DataWarning,
    )
    return "cp1252"


def _decoded(source: Source, encoding: str, errors: str) -> Iterator[str]:
    with source.bytes() as stream:
        for text in codecs.iterdecode(iter(partial(stream.read, BLOCK), b""), encoding, errors):
            if "\0" in text:
                raise DataError(
                    f"{source.path} is not a text table, nor an .xlsx, Stata, SAS or Parquet file. Save it as one, or "
                    "read it yourself and pass the DataFrame."
                )
            yield text

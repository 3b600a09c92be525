"""A fast pass over delimited text: where each record ends, and whether all are regular enough to leave to pandas.

Asked for some columns only, pandas overlooks a line with too many cells, and it does not number lines. Here each kind
of character becomes a mask with one bit a byte, so that the work is a few vector operations for each block.
"""

from typing import IO, NamedTuple

import numpy as np

from erlangsurv._input.files.source import BLOCK
from erlangsurv._types import BoolArray, IntArray

_ONE = np.uint64(1)


class Records(NamedTuple):
    """For each record, the line that it ends on, counted from the stream's position, and whether it holds anything."""

    lines: IntArray
    filled: BoolArray


def scan_records(stream: IO[str], delimiter: str, width: int) -> Records | None:
    """None if a record has more than `width` cells, or a quotation mark is unclosed or inside a cell."""
    found, rest, lines = [], b"", 0
    while (text := stream.read(BLOCK)) or rest:
        block = rest + (text.encode() or b"\n")
        scanned = _scan_block(np.frombuffer(block, np.uint8), ord(delimiter), width)
        if scanned is None:
            return None
        records, used = scanned
        rest = block[used:]
        if len(rest) > 4 * BLOCK or (rest and not text):
            return None
        found.append(Records(records.lines + lines, records.filled))
        lines += records.lines.max(initial=0)
    return Records(*map(np.concatenate, zip(*found, strict=True)))


def _scan_block(block: np.ndarray, delimiter: int, width: int) -> tuple[Records, int] | None:
    """The whole records, and how many bytes they take. The block starts with a record."""
    feeds = block == ord("\n")
    ends, marks, quotes = np.flatnonzero(feeds), _bits(block == delimiter), _bits(block == ord('"'))
    lines, quoted = np.arange(1, ends.size + 1), np.zeros_like(quotes)
    if quotes.any():
        quoted = _between(quotes)
        if (quotes & quoted & ~_following(marks | quotes | _bits(feeds))).any():
            return None
        whole = _count(quotes, ends) % 2 == 0
        ends, lines = ends[whole], lines[whole]
        hidden = np.diff(_count(marks & quoted, ends), prepend=0)
        if ((np.diff(lines, prepend=0) > 1) & (hidden >= width - 1)).any():
            return None
    marks &= ~quoted
    before = _count(marks, ends)
    extra = np.maximum(np.diff(before, prepend=0) - (width - 1), 0)
    if extra.any() and (before - _count(marks, ends - extra) < extra).any():
        return None
    filled = np.diff(_count(_bits(block > ord(" ")) & ~marks & ~quotes, ends), prepend=0) > 0
    return Records(lines, filled), int(ends.max(initial=-1)) + 1


def _bits(mask: BoolArray) -> np.ndarray:
    packed = np.packbits(mask, bitorder="little")
    return np.append(packed, np.zeros(-packed.size % 8, np.uint8)).view("<u8")


def _count(bits: np.ndarray, places: IntArray) -> IntArray:
    """How many bits are set before each place."""
    counts, word = np.bitwise_count(bits), places >> 6
    below = (_ONE << (places & 63).astype(np.uint64)) - _ONE
    return np.cumsum(counts, dtype=np.int64)[word] - counts[word] + np.bitwise_count(bits[word] & below)


def _between(quotes: np.ndarray) -> np.ndarray:
    """The running exclusive or: set from each opening mark up to its closing one."""
    inside = quotes.copy()
    for shift in (1, 2, 4, 8, 16, 32):
        inside ^= inside << np.uint64(shift)
    odd = np.bitwise_xor.accumulate(inside >> np.uint64(63))
    inside[1:] ^= -odd[:-1]
    return inside


def _following(bits: np.ndarray) -> np.ndarray:
    """The places just after these, and the block's first."""
    return (bits << _ONE) | np.append(_ONE, bits[:-1] >> np.uint64(63))

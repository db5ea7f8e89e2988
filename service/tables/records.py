"""Where each record of a block of text lies and how many cells it has, found without a loop over its lines."""

import csv
import io
from typing import NamedTuple

import numpy as np

from service.tables.sample import WHITESPACE, split_line

_LINE_FEED, _QUOTE, _SPACE = b'\n" '
_FIRST_LETTER = ord("A")


class Records(NamedTuple):
    starts: np.ndarray
    ends: np.ndarray
    """The position of each record's line feed."""
    widths: np.ndarray
    letters: np.ndarray
    """How many each record has. A count unlike the others gives away a header or a note among the data."""
    first_bytes: np.ndarray
    inner_breaks: np.ndarray
    """For each line break inside quotes, the index of its record."""


def regular(block: bytes, separator: str) -> bytes:
    """The same lines with single spaces for whitespace, and with quotes as strict CSV has them."""
    if separator == WHITESPACE:
        data = np.frombuffer(block.replace(b"\t", b" "), np.uint8)
        following = np.roll(data, -1)
        data = data[(data != _SPACE) | ((following != _SPACE) & (following != _LINE_FEED))]
        block = data[(data != _SPACE) | (np.roll(data, 1) != _LINE_FEED)].tobytes()
    if b'"' not in block or _quotes_are_strict(block, separator):
        return block
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator="\n")
    for line in block.decode().split("\n")[:-1]:
        if '"' in line:
            writer.writerow(split_line(line, separator))
        else:
            text.write(line + "\n")
    return text.getvalue().encode()


def _quotes_are_strict(block: bytes, separator: str) -> bool:
    data = np.frombuffer(block, np.uint8)
    quotes = np.flatnonzero(data == _QUOTE)
    neighbours = np.concatenate([data[quotes[::2] - 1], data[quotes[1::2] + 1]])
    return quotes.size % 2 == 0 and bool(np.isin(neighbours, [ord(separator), _LINE_FEED, _QUOTE]).all())


def find_records(block: bytes, separator: str) -> Records:
    data = np.frombuffer(block, np.uint8)
    ends = np.flatnonzero(data == _LINE_FEED)
    separators = data == ord(separator)
    inner_breaks = ends[:0]
    if b'"' in block:
        quoted = np.logical_xor.accumulate(data == _QUOTE)
        separators &= ~quoted
        inner_breaks, ends = ends[quoted[ends]], ends[~quoted[ends]]
    starts = np.concatenate([[0], ends[:-1] + 1])
    widths, letters = _counts(separators, ends) + 1, _counts(data >= _FIRST_LETTER, ends)
    return Records(starts, ends, widths, letters, data[starts], np.searchsorted(ends, inner_breaks))


def _counts(marks: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """The marks in each record, counted 64 at a time: three times as fast as `add.reduceat`."""
    packed = np.packbits(marks, bitorder="little")
    words = np.concatenate([packed, np.zeros(-packed.size % 8, np.uint8)]).view("<u8")
    word, bit = ends >> 6, (ends & 63).astype(np.uint64)
    before = np.cumsum(np.bitwise_count(words), dtype=np.int64)[word] - np.bitwise_count(words[word] >> bit)
    return np.diff(before, prepend=0)

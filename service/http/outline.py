"""The spec of a large JSON body, found without parsing its data.

Parsing would hold the interpreter, and so every other request, for seconds, and take ten times the body's size in
memory. The worker parses the data, once.
"""

import re
from collections.abc import Iterable, Iterator

import numpy as np

_DATA_KEY = re.compile(rb'[{,]\s*"data"\s*:\s*[\[{]\Z')
_QUOTE, _OPEN, _CLOSE = b'"{}'
_SQUARE_TO_CURLY = 0x20


def without_data(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """The same text with the top-level `data` emptied."""
    skipping, recent = False, b""
    for block, edges in _with_edges(blocks):
        start = 0
        for position in edges:
            if skipping:
                skipping, start = False, position
                continue
            yield (kept := block[start : position + 1])
            recent, start = (recent + kept)[-256:], position + 1
            skipping = bool(_DATA_KEY.search(recent))
        if not skipping:
            yield block[start:]
            recent = (recent + block[start:][-256:])[-256:]


def _with_edges(blocks: Iterable[bytes]) -> Iterator[tuple[bytes, list[int]]]:
    """Each block, with the positions of the brackets that open and close the members of the top-level object."""
    depth, quotes, escaped = 0, 0, False
    for block in blocks:
        plain = b"_" + block[1:] if escaped else block
        if b"\\" in plain:
            plain = plain.replace(b"\\\\", b"__").replace(b'\\"', b"__")
        escaped = plain.endswith(b"\\")
        codes = np.frombuffer(plain, np.uint8)
        curly = codes | _SQUARE_TO_CURLY
        marks = np.flatnonzero((codes == _QUOTE) | (curly == _OPEN) | (curly == _CLOSE))
        quotes_so_far = quotes + np.cumsum(codes[marks] == _QUOTE)
        steps = ((curly[marks] == _OPEN).astype(int) - (curly[marks] == _CLOSE)) * (quotes_so_far % 2 == 0)
        depths = depth + np.cumsum(steps)
        if marks.size:
            depth, quotes = depths[-1], quotes_so_far[-1]
        yield block, marks[((steps == 1) & (depths == 2)) | ((steps == -1) & (depths == 1))].tolist()

"""A shortcut for what most exporters write: `v` lines that all have the same number of decimals.

The decimal points alone then say where each number ends, so the text need not be split into words. Each
number, with the text since the one before it, is held to a template. Every byte is checked that way.
"""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .decimals import CELL, MARGIN, cells_ending_at, integers

_FIRST_LINE = re.compile(rb"(v[ \t]+)-?\d+\.(\d{1,10})((?:([ \t])-?\d+\.\d+){2,6})( ?\r?\n)")


class _Templates(NamedTuple):
    """Looked up by 4 × the length of the text, + 2 if it opens a line, + 1 if the number is negative."""

    texts: np.ndarray  # with 0 for each digit
    slack: np.ndarray  # how far each byte may be above that: 0, or 9 for a digit, or 255 ahead of the text
    divisors: np.ndarray


def parse_vertex_lines(data: bytes, begin: int, end: int) -> np.ndarray | None:
    """Points (lines, 3) of `data[begin:end]`, exactly as `float` reads them; None if the lines differ."""
    first = _FIRST_LINE.match(data, begin, end)
    if not first or not data.endswith(first[5], begin, end):
        return None
    decimals, columns = len(first[2]), 1 + first[3].count(b".")
    line_gap, word_gap = first[5] + first[1], first[4]
    text = b"".join([bytes(MARGIN), first[5], memoryview(data)[begin : end - len(first[5])]])
    codes = np.frombuffer(text, np.uint8)
    lasts = np.flatnonzero(codes == ord("."))
    lasts += decimals
    if len(lasts) % columns or lasts[-1] != len(codes) - 1:
        return None

    befores = np.concatenate([[MARGIN - 1], lasts[:-1]])
    keys = (lasts - befores) * 4
    keys[::columns] += 2
    befores[::columns] += len(line_gap) - len(word_gap)
    keys += codes[1 + len(word_gap) :].take(befores, mode="clip") == ord("-")
    templates = _templates(line_gap, word_gap, decimals)
    digits = cells_ending_at(codes, lasts)
    digits -= templates.texts.take(keys, mode="clip").view(np.uint8)
    slack = templates.slack.take(keys, mode="clip").view(np.uint8)
    if (digits > slack).any():
        return None

    slack += 1  # 255 wraps to 0, which clears what is ahead of the text
    numerators = integers(np.minimum(digits, slack, out=digits))
    # The point was read as a 0, which left the whole part ten times too large.
    numerators -= numerators // 10 ** (decimals + 1) * (9 * 10**decimals)
    values = numerators / templates.divisors.take(keys)
    return np.ascontiguousarray(values.reshape(-1, columns)[:, :3])


@lru_cache(maxsize=16)
def _templates(line_gap: bytes, word_gap: bytes, decimals: int) -> _Templates:
    """Lengths that no number can have keep a template of zero bytes, which matches nothing."""
    texts, slack = np.zeros((2, 4 * (MARGIN + 2), MARGIN), np.uint8)
    for kind, opening in enumerate([word_gap, word_gap + b"-", line_gap, line_gap + b"-"]):
        for whole in range(1, MARGIN - len(opening) - decimals):
            text = opening + b"0" * whole + b"." + b"0" * decimals
            key = 4 * len(text) + kind
            texts[key, -len(text) :] = list(text)
            slack[key] = 9 * (texts[key] == ord("0")) + 255 * (texts[key] == 0)
    divisors = np.resize([1.0, -1.0], len(texts)) * 10**decimals
    return _Templates(texts.view(CELL).ravel(), slack.view(CELL).ravel(), divisors)

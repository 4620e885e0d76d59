"""Lines of words, and the numbers in them, without a Python loop: the inner loop of reading text meshes."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ...errors import InvRigError
from ..reading import narrow, quoted
from .decimals import MARGIN, parse_decimals

PIECE_BYTES = 1 << 19
"""Text is split in pieces of about this size, so that the working arrays stay in cache."""

_WINDOWS_NAN = re.compile(rb"[-+]?(nan\(\w*\)|1\.#(ind|qnan|snan|inf)0*)", re.IGNORECASE)

# glibc gives freed memory back to the system, to be faulted in again for the next file, until it has seen
# one large block freed. This block is never touched, and it halves the time that a sequence takes to read.
np.empty(16 * PIECE_BYTES, np.uint8)


def plain_text(data: bytes, path: Path) -> bytes:
    """Text in any encoding as bytes in which "\\n" ends every line and blanks are ASCII."""
    data = narrow(data)
    padding = data.find(b"\0")
    if padding >= 0:  # ZBrush ends its files with one
        if data[padding:].strip(b"\0\r\n\x1a"):
            raise InvRigError(f"{path}: it is damaged or not text: it holds zero bytes")
        data = data[:padding]
    if b"\r" in data:
        codes = np.frombuffer(data, np.uint8)
        if ((codes[:-1] == ord("\r")) & (codes[1:] != ord("\n"))).any():
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not data.isascii():  # marks left by joining files, and no-break spaces
        data = data.replace(b"\xef\xbb\xbf", b"").replace(b"\xc2\xa0", b" ").replace(b"\xa0", b" ")
    return data


def line_end(data: bytes, position: int) -> int:
    """The position just past the line that holds `position`."""
    return data.find(b"\n", position) + 1 or len(data)


def lost_decimals(rows: list[list[bytes]]) -> bool:
    """Whether the last word was cut: it has fewer decimals than the fixed number that all the others have."""
    column = len(rows[-1]) - 1
    words = [word for row in rows for word in row[max(column - 2, 0) : column + 1]]
    *others, last = (len(word.partition(b".")[2]) for word in words)
    fixed = len(others) >= 5 and min(others) == max(others) >= 3
    return fixed and last < others[0] and words[-1].lstrip(b"+-").lower() not in (b"nan", b"inf")


class Words:
    """The words of `data[begin:end]`, which are whole lines. Words are known by their index.

    For each line that is not blank, `firsts` has its first word and `counts` how many it has.
    """

    def __init__(self, path: Path, data: bytes, begin: int, end: int) -> None:
        self._path, self._data, self._offset = path, data, begin - MARGIN
        self._codes = codes = np.empty(MARGIN + end - begin + 1, np.uint8)
        codes[:MARGIN], codes[MARGIN - 1], codes[-1] = ord(" "), ord("\n"), ord(" ")
        codes[MARGIN:-1] = np.frombuffer(data, np.uint8, end - begin, begin)
        blank = codes <= ord(" ")
        edges = np.flatnonzero(blank[1:] != blank[:-1])
        # The byte before each word, and its last byte.
        self._befores, self._lasts = edges[::2], edges[1::2]
        self.firsts = self._line_starts()
        self.counts = np.diff(self.firsts, append=len(self._lasts))

    def _line_starts(self) -> np.ndarray:
        newline = self._codes[: self._befores[-1] + 1 if len(self._befores) else 0] == ord("\n")
        firsts = np.flatnonzero(newline.take(self._befores))
        if len(firsts) == np.count_nonzero(newline):  # no indents and no blank lines
            return firsts
        firsts = np.searchsorted(self._befores, np.flatnonzero(newline))
        return firsts[np.diff(firsts, prepend=-1) > 0]

    def are(self, words: np.ndarray, letter: str) -> np.ndarray:
        """Which of these words are the one letter."""
        lasts = self._lasts[words]
        return (self._codes.take(lasts) == ord(letter)) & (lasts - self._befores[words] == 1)

    def error(self, word: int, cause: str) -> InvRigError:
        line = self._data.count(b"\n", 0, self._offset + self._befores[word] + 1) + 1
        return InvRigError(f"{self._path}, line {line}: {cause}")

    def numbers(self, words: np.ndarray) -> np.ndarray:
        """The words as floats, each exactly what `float` makes of it."""
        flat = words.ravel()
        befores, lasts = self._befores[flat], self._lasts[flat]
        values = parse_decimals(self._codes, befores, lasts)
        others = np.flatnonzero(np.isnan(values))
        if len(others):
            values[others] = self._other_numbers(flat[others])
        return values.reshape(words.shape)

    def _other_numbers(self, words: np.ndarray) -> list[float]:
        """NaN, very long numbers and mistakes."""
        data, shift = self._data, self._offset + 1
        begins, ends = self._befores[words] + shift, self._lasts[words] + shift
        texts = [data[begin:end] for begin, end in zip(begins.tolist(), ends.tolist())]
        if b"_" not in b"".join(texts):  # which `float` would skip
            try:
                return list(map(float, texts))
            except ValueError:
                pass
        return [self._unusual_number(word, text) for word, text in zip(words, texts)]

    def _unusual_number(self, word: int, text: bytes) -> float:
        if _WINDOWS_NAN.fullmatch(text):
            return np.nan
        try:  # exporters that follow the locale write decimal commas
            return float(text.replace(b",", b".").replace(b"_", b"?"))
        except ValueError:
            is_cut = self._offset + self._lasts[word] + 1 == len(self._data)
            cause = f"{quoted(text)} is not a number" + ("; the file is truncated" if is_cut else "")
            raise self.error(word, cause) from None

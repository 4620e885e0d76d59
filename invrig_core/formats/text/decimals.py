"""Many words like -12.345 as floats at once, each exactly what `float` makes of it.

A word is given by the positions in `codes` of the byte before it and of its last byte. Its digits make an
integer, which is divided by a power of ten. Where both are exact as floats, the quotient is rounded once.
"""

from __future__ import annotations

import numpy as np

MARGIN = 16
"""The bytes of a cell, in which a word is worked on. `codes` needs as many before its first word."""
_CELL = np.dtype(f"V{MARGIN}")

_LONGEST = MARGIN - 1  # digits and point; 10**15 is below 2**53
_LARGEST_SCALE = 1e22  # 1e23 is not exact as a float
_FEW = 200  # words, which `float` reads sooner than another pass would
_TENS = np.array([float(10**exponent) for exponent in range(100)])
_LAST_BYTES = (np.tri(MARGIN + 1, MARGIN, -1, dtype=np.uint8)[:, ::-1] * 255).copy().view(_CELL).ravel()
_POINT = (ord(".") - ord("0")) % 256
_POWERS = 10 ** np.arange(MARGIN, dtype=np.int64)
# By the bits that say where a cell has points: ten to the number of decimals, and NaN for several points.
_SCALES = np.full(1 << MARGIN, np.nan)
_SCALES[0] = 1.0
_SCALES[1 << np.arange(MARGIN)] = _POWERS[::-1]


def parse_decimals(codes: np.ndarray, befores: np.ndarray, lasts: np.ndarray) -> np.ndarray:
    """NaN stands for the words that are left to `float`: those of over 18 digits, and anything unusual."""
    negative = codes[1:].take(befores) == ord("-")
    lengths = lasts - befores
    lengths -= negative
    if lengths.max(initial=0) <= _LONGEST:
        values, scales, _ = _fractions(codes, lasts, lengths)
        values /= scales
    else:
        values = _long_decimals(codes, lasts, lengths)
    others = np.flatnonzero(np.isnan(values))
    if len(others) > _FEW:
        values[others] = _exponent_forms(codes, lasts[others], lengths[others])
    values *= 1.0 - 2.0 * negative
    return values


def _cells_ending_at(codes: np.ndarray, lasts: np.ndarray) -> np.ndarray:
    """A copy of the bytes up to each position, one cell after another."""
    windows = np.ndarray(len(codes) - MARGIN + 1, _CELL, codes, strides=(1,))
    return windows[lasts - (MARGIN - 1)].view(np.uint8)


def _fractions(
    codes: np.ndarray, lasts: np.ndarray, lengths: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Numerators and denominators of short words with no sign, and which of them have a point."""
    digits = _cells_ending_at(codes, lasts)
    digits -= ord("0")
    digits &= _LAST_BYTES.take(lengths, mode="clip").view(np.uint8)
    is_point = digits == _POINT
    points = _bits(is_point)
    has_point = points != 0
    digits *= (~is_point).view(np.uint8)
    scales = _SCALES.take(points)
    scales[(_bits(digits > 9) != 0) | (lengths <= has_point)] = np.nan

    numerators = _integers(digits).astype(float)
    # The point was read as a 0, which left the whole part ten times too large.
    excess = np.floor(numerators / (10 * scales))
    excess *= scales
    excess *= has_point * 9.0
    numerators -= excess
    return numerators, scales, has_point


def _bits(flags: np.ndarray) -> np.ndarray:
    """One integer for the 16 flags of each cell."""
    return np.packbits(flags, bitorder="little").view("<u2")


def _integers(digits: np.ndarray) -> np.ndarray:
    """The number that each cell spells. Neighbours merge in place: to 2 digits, to 4, then to 8."""
    for size, base in ((2, 10), (4, 100), (8, 10_000)):
        merged, half = digits.view(f"<u{size}"), 4 * size
        merged *= merged.dtype.type((base << half) + 1)
        merged >>= merged.dtype.type(half)
    eights = digits.view("<i8")
    return eights[::2] * 100_000_000 + eights[1::2]


def _exponent_forms(codes: np.ndarray, lasts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Words like 1.234567e-01."""
    letter, sign, tens, ones = (codes.take(lasts - back) for back in (3, 2, 1, 0))
    tens, ones, small = tens - ord("0"), ones - ord("0"), sign == ord("-")
    usable = ((letter == ord("e")) | (letter == ord("E"))) & (small | (sign == ord("+")))
    usable &= (tens <= 9) & (ones <= 9) & (lengths - 4 <= _LONGEST)
    numerators, scales, _ = _fractions(codes, np.maximum(lasts - 4, MARGIN - 1), lengths - 4)
    shifts = _TENS.take(10 * tens + ones, mode="clip")
    ups, downs = np.where(small, 1.0, shifts), np.where(small, scales * shifts, scales)
    values = np.where(ups <= downs, numerators / (downs / ups), numerators * (ups / downs))
    return np.where(usable & (np.maximum(ups, downs) <= _LARGEST_SCALE), values, np.nan)


def _long_decimals(codes: np.ndarray, lasts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Words such as Python's 17 digits, as a short head with the point, and a tail of more decimals."""
    extra = np.clip(lengths - _LONGEST, 0, _LONGEST)
    heads, scales, has_point = _fractions(codes, lasts - extra, lengths - extra)
    tails, _, has_late_point = _fractions(codes, lasts, np.maximum(extra, 1))
    shifts, is_long = _POWERS.take(extra), extra > 0
    scales *= shifts
    usable = (heads * shifts < 1e18) & (scales <= _LARGEST_SCALE) & (extra < _LONGEST)
    usable &= ~is_long | (has_point & ~has_late_point & ~np.isnan(tails))
    numerators = np.where(usable, heads, 0).astype(np.int64) * shifts
    numerators += np.where(usable & is_long, tails, 0).astype(np.int64)
    return _rounded_quotients(numerators, np.where(usable, scales, np.nan))


def _rounded_quotients(numerators: np.ndarray, scales: np.ndarray) -> np.ndarray:
    """For integers too large for a float: a first quotient, corrected by its remainder. NaN near a tie."""
    nearest = numerators.astype(float)
    quotients = nearest / scales
    products = quotients * scales
    (a, b), (c, d) = _halves(quotients), _halves(scales)
    lost_in_product = a * c - products + a * d + b * c + b * d  # exact, by Dekker's method
    remainders = nearest - products - lost_in_product + (numerators - nearest.astype(np.int64))
    below, above = (quotients + remainders / scales * margin for margin in (1 - 1e-9, 1 + 1e-9))
    return np.where(below == above, below, np.nan)


def _halves(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two parts of 26 bits each, whose products are exact."""
    spread = values * (2**27 + 1)
    high = spread - (spread - values)
    return high, values - high

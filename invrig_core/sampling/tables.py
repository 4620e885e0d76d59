"""Any function of two controllers as a short sum of products of curves.

This is for correctives that are no product or minimum: one with in-betweens, a clamped sum, an RBF.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

GRID = np.linspace(0, 1, 25)

_MOST_PRODUCTS = 10
_CLOSE = 1e-3


def interaction(table: np.ndarray) -> np.ndarray:
    """What is left of values on GRID × GRID once each controller's effect alone is taken off."""
    return table - table[:1] - table[:, :1] + table[0, 0]


def products(table: np.ndarray) -> Iterator[tuple[float, np.ndarray, np.ndarray]]:
    """Scales, and two curves on GRID whose largest value is 1, whose products add up to `table`."""
    lefts, strengths, rights = np.linalg.svd(table)
    rest = table.copy()
    for left, strength, right in zip(lefts.T[:_MOST_PRODUCTS], strengths, rights):
        if np.abs(rest).max() <= _CLOSE * np.abs(table).max():
            return
        rest -= strength * np.outer(left, right)
        tops = left[np.abs(left).argmax()], right[np.abs(right).argmax()]
        yield float(strength * tops[0] * tops[1]), left / tops[0], right / tops[1]

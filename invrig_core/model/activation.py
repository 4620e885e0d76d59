"""φ(w), how far each shape is on, for many frames at once.

Frames are the last axis throughout the solvers, so that one controller or shape is a contiguous row.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..cache import Cache
from .shapes import Driver

_Step = tuple[np.ufunc, np.ndarray, np.ndarray]
"""How some rows of φ take in one more curve each."""


class Term(NamedTuple):
    """What turns one shape on."""

    drivers: tuple[Driver, ...]
    is_minimum: bool = False


class Activation(Cache):
    """The terms of a rig as index tables.

    Each controller's range is cut into *segments* at the knots of its curves. A *factor* is one use of a
    curve by a shape. Factors are sorted by controller, then from the highest order down.
    """

    def __init__(self, terms: Sequence[Term], controller_count: int) -> None:
        self.terms, self.controller_count, self.shape_count = terms, controller_count, len(terms)
        used = {driver for term in terms for driver in term.drivers}
        self.curves = sorted(used, key=lambda curve: (curve.controller, curve.knots, curve.values))
        self.curve_controller = np.array([curve.controller for curve in self.curves])
        self.curve_starts = np.searchsorted(self.curve_controller, np.arange(controller_count + 1))
        self._cut_segments()
        self._index_factors()
        self._index_pairs()

    def _cut_segments(self) -> None:
        self.knots, self.knot_values = [], []
        for start, end in zip(self.curve_starts, self.curve_starts[1:]):
            curves = self.curves[start:end]
            knots = np.array(sorted({0.0, 1.0}.union(*(curve.knots for curve in curves))))
            values = np.array([np.interp(knots, curve.knots, curve.values) for curve in curves])
            self.knots.append(knots)
            self.knot_values.append(values.reshape(-1, len(knots)))
        counts = [len(knots) - 1 for knots in self.knots]
        self._inner_knots = np.ones((max(counts) - 1, self.controller_count))
        for column, knots in zip(self._inner_knots.T, self.knots):
            column[: len(knots) - 2] = knots[1:-1]
        self._segment_controller = np.repeat(np.arange(self.controller_count), counts)
        self._low = np.concatenate([knots[:-1] for knots in self.knots])[:, None]
        self._high = np.concatenate([knots[1:] for knots in self.knots])[:, None]
        # One extra curve, always 1, pads the shapes of lower order.
        self._rises = _block_diagonal([np.diff(values) for values in [*self.knot_values, np.zeros((1, 1))]])
        self._segments_of = summing_matrix(self._segment_controller, self.controller_count)

    def _index_factors(self) -> None:
        number = {curve: index for index, curve in enumerate(self.curves)}
        self.orders = np.array([len(term.drivers) for term in self.terms])
        self.is_minimum = np.array([term.is_minimum for term in self.terms]) & (self.orders > 1)
        self.shape_curves = np.full((self.shape_count, max(self.orders.max(), 2)), len(self.curves))
        for row, term in zip(self.shape_curves, self.terms):
            row[: len(term.drivers)] = [number[driver] for driver in term.drivers]
        shapes, slots = np.nonzero(self.shape_curves < len(self.curves))
        controllers = self.curve_controller[self.shape_curves[shapes, slots]]
        order = np.lexsort((shapes, -self.orders[shapes], controllers))
        self.factor_shape, self.factor_controller = shapes[order], controllers[order]
        self._factor_slot = slots[order]
        self.factor_curve = self.shape_curves[self.factor_shape, self._factor_slot]
        self.factor_starts = np.searchsorted(self.factor_controller, np.arange(self.controller_count + 1))
        self.factor_others = self._curves_without(self.factor_shape, self._factor_slot[:, None])
        self.sum_by_controller = summing_matrix(self.factor_controller, self.controller_count)

    def _index_pairs(self) -> None:
        by_shape = np.split(np.argsort(self.factor_shape, kind="stable"), np.cumsum(self.orders))
        pairs = [pair for factors in by_shape for pair in combinations(factors, 2)]
        self.pairs = np.array(pairs, dtype=np.intp).reshape(-1, 2)
        self.pair_shape = self.factor_shape[self.pairs[:, 0]]
        self.pair_others = self._curves_without(self.pair_shape, self._factor_slot[self.pairs])

    def _curves_without(self, shapes: np.ndarray, slots: np.ndarray) -> np.ndarray:
        width = self.shape_curves.shape[1]
        kept = (np.arange(width) != slots[:, :, None]).all(axis=1)
        return self.shape_curves[shapes][kept].reshape(len(shapes), width - slots.shape[1])

    def __call__(self, weights: np.ndarray) -> np.ndarray:
        """φ (shapes, frames) for weights (controllers, frames)."""
        return self.combine(self.curve_values(weights))

    def curve_values(self, weights: np.ndarray) -> np.ndarray:
        """(curves + 1, frames), the last row all 1."""
        low, high, rises = self.cached(Activation._segments, weights.dtype == np.float32)
        passed = weights[self._segment_controller] - low
        passed /= high - low
        values = rises @ np.minimum(np.maximum(passed, 0, out=passed), 1, out=passed)
        values[-1] = 1
        return values

    def curve_slopes(self, weights: np.ndarray) -> np.ndarray:
        """On a knot they are those of the segment above it, and at 1 those of the last segment."""
        low, high, rises = self.cached(Activation._segments, weights.dtype == np.float32)
        own = weights[self._segment_controller]
        return rises @ (((own >= low) & (own < np.where(high == 1, np.inf, high))) / (high - low))

    def _segments(self, is_single: bool) -> tuple[np.ndarray, np.ndarray, sparse.csr_matrix]:
        """Where each begins and ends, and how far each curve rises over it."""
        dtype = np.float32 if is_single else float
        low, high = self._low.astype(dtype), self._high.astype(dtype)
        # Rounding may close a narrow segment.
        return low, np.maximum(high, np.nextafter(low, high + 1)), self._rises.astype(dtype)

    def combine(self, curves: np.ndarray, shapes: np.ndarray | None = None) -> np.ndarray:
        """φ of all or some shapes from `curve_values`."""
        firsts, others = self.cached(Activation._recipe) if shapes is None else self._recipe(shapes)
        phi = curves.take(firsts, axis=0)
        for operation, rows, column in others:
            phi[rows] = operation(phi.take(rows, axis=0), curves.take(column, axis=0))
        return phi

    def _recipe(self, shapes: np.ndarray | None = None) -> tuple[np.ndarray, list[_Step]]:
        some = slice(None) if shapes is None else shapes
        table, is_minimum = self.shape_curves[some], self.is_minimum[some]
        steps: list[_Step] = []
        for column in table.T[1:]:
            for operation, uses in ((np.multiply, ~is_minimum), (np.minimum, is_minimum)):
                if len(rows := np.flatnonzero(uses & (column < len(self.curves)))):
                    steps.append((operation, rows, column[rows]))
        return table[:, 0].copy(), steps

    def between_knots(self, weights: np.ndarray) -> np.ndarray:
        """Which weights are neither on a bound nor on the kink of an in-between."""
        own = weights[self._segment_controller]
        return self._segments_of @ ((own > self._low) & (own < self._high)).astype(np.float32) > 0

    def segment_ends(self, controllers: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The knots below and above weights of these controllers, between which φ is smooth."""
        low, high = np.zeros_like(weights), np.ones_like(weights)
        for column in self._inner_knots:
            knots = column[controllers]
            low, high = (
                np.where(knots < weights, knots, low),
                np.where(knots > weights, np.minimum(knots, high), high),
            )
        return low, high


def _block_diagonal(blocks: Sequence[np.ndarray]) -> sparse.csr_matrix:
    """SciPy's block_diag makes each block sparse first, which would slow every rig's first solve."""
    corners = np.cumsum([(0, 0), *(block.shape for block in blocks)], axis=0)
    places = np.vstack([np.argwhere(block) + corner for block, corner in zip(blocks, corners)])
    entries = np.concatenate([block[block != 0] for block in blocks])
    return sparse.csr_matrix((entries, tuple(places.T)), shape=tuple(corners[-1]))


def summing_matrix(groups: np.ndarray, count: int, scales: np.ndarray | int = 1) -> sparse.csr_matrix:
    """The matrix that adds row i of an array into row groups[i] of `count` rows."""
    entries = np.full(len(groups), scales, dtype=np.float32)
    order = np.argsort(groups, kind="stable")
    starts = np.searchsorted(groups[order], np.arange(count + 1))
    return sparse.csr_matrix((entries[order], order, starts), shape=(count, len(groups)))

"""φ and its derivatives at some weights, in their precision. Each array ends in the frame axis."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .activation import Activation

_TIE = 1e-7


class Derivatives:
    """`slopes` are those of each factor's curve."""

    def __init__(self, activation: Activation, weights: np.ndarray) -> None:
        self._activation, self._curves = activation, activation.curve_values(weights)
        self.slopes = activation.curve_slopes(weights)[activation.factor_curve]

    @cached_property
    def phi(self) -> np.ndarray:
        return self._activation.combine(self._curves)

    @cached_property
    def first(self) -> np.ndarray:
        """∂φ/∂w of each factor. Of two that are tied for a minimum, the first has it all."""
        activation = self._activation
        first = self._times_curves(self.slopes.copy(), activation.factor_others)
        if not activation.is_minimum.any():
            return first
        leads, (pairs, frames) = self._is_lowest.copy(), np.nonzero(self.tied)
        leads[activation.pairs[pairs, 1], frames] = False
        return np.where(activation.is_minimum[activation.factor_shape, None], self.slopes * leads, first)

    def on_controllers(self, pull: np.ndarray) -> np.ndarray:
        """Jᵀ·pull: what a pull (shapes, frames) on the shapes does to each controller."""
        return self._activation.sum_by_controller @ (self.first * pull[self._activation.factor_shape])

    @cached_property
    def second(self) -> np.ndarray:
        """∂²φ/∂w∂w' of each pair of factors."""
        activation, (left, right) = self._activation, self._activation.pairs.T
        second = self._times_curves(self.slopes[left] * self.slopes[right], activation.pair_others)
        second[activation.is_minimum[activation.pair_shape]] = 0
        return second

    @cached_property
    def tied(self) -> np.ndarray:
        """Whether both factors of a pair are the minimum of their shape."""
        left, right = self._activation.pairs.T
        return self._is_lowest[left] & self._is_lowest[right]

    @cached_property
    def _is_lowest(self) -> np.ndarray:
        activation = self._activation
        lowest = self._curves[activation.factor_curve] <= self.phi[activation.factor_shape] + _TIE
        return lowest & activation.is_minimum[activation.factor_shape, None]

    def _times_curves(self, values: np.ndarray, table: np.ndarray) -> np.ndarray:
        for column in table.T:
            rows = np.flatnonzero(column < len(self._activation.curves))
            if 2 * len(rows) > len(column):  # the padding is 1, and cheaper than picking rows
                values *= self._curves.take(column, axis=0)
            else:
                values[rows] *= self._curves.take(column[rows], axis=0)
        return values

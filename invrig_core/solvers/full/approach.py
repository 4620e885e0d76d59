"""A start near the right minimum, from single-precision sweeps that cost a tenth of a Newton step each.

The kinks of in-betweens part the cost into basins: a lid can rest short of its in-between while other shapes
make up the rest. So the first sweeps see a rig with no kinks, and are blind to what in-betweens would add.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...model.activation import Activation
from ..problem import Budget, Problem, Quadratic, dots, times
from ..reduction import reduced
from .coordinate_descent import Sweeper

_SMOOTH_SWEEPS, _TRUE_SWEEPS, _FURTHER_SWEEPS = 10, 12, 4
_MOMENTUM = 0.75
_BLINDNESS = 0.95
_STEPS = np.linspace(0, 1, 101)


def approach(problem: Problem, start: np.ndarray, budget: Budget) -> np.ndarray:
    """Where `start` is not zero it may be the better one, and is then kept."""
    activation = problem.activation
    if activation.is_minimum.any() or any(len(knots) > 2 for knots in activation.knots):
        travel = _Travel(problem)
        travelled = _sweeps(travel.without_kinks(), travel.of(start), range(_SMOOTH_SWEEPS), budget)
        near = np.where(problem.fixed, start, travel.weights_at(travelled))
        near = _sweeps(problem, near, _true(_TRUE_SWEEPS, start), budget)
    else:
        near = _sweeps(problem, start, range(_SMOOTH_SWEEPS + _TRUE_SWEEPS // 3), budget)
    near = np.where(problem.fixed, start, near)
    if not start.any():
        return near
    return np.where(problem.evaluate(near)[0] < problem.evaluate(start)[0], near, start)


def nearer(problem: Problem, start: np.ndarray, budget: Budget) -> np.ndarray:
    """A few more sweeps, from weights that were near before the problem changed a little."""
    if budget.max_iterations == 0:
        return start
    return np.where(problem.fixed, start, _sweeps(problem, start, _true(_FURTHER_SWEEPS, start), budget))


def _true(count: int, weights: np.ndarray) -> range:
    """Sweeps on the true rig only spare Newton steps, which for a lone frame cost little more."""
    return range(1, 1 + (count if weights.shape[1] > 1 else count // 2))


def _sweeps(problem: Problem, start: np.ndarray, counts: range, budget: Budget) -> np.ndarray:
    single = problem.in_single()
    sweep = Sweeper(single, np.float32)
    weights = ahead = start.astype(np.float32)
    for count in counts:
        budget.tick()
        previous, weights = weights, sweep(single, ahead)
        ahead = np.clip(weights + min(_MOMENTUM, count / (count + 1.5)) * (weights - previous), 0, 1)
    return weights


class _Travel:
    """How far a controller's own shapes have gone towards its full pose. It is linear in φ, unlike w."""

    def __init__(self, problem: Problem) -> None:
        self._problem, gram = problem, problem.quadratic.gram
        self._owners, self._full_poses, steps = problem.activation.cached(_single_shapes)
        pushes = (gram if gram.ndim == 2 else gram.mean(axis=0)) @ self._full_poses
        self._of_shapes = self._owners * pushes / np.maximum(dots(self._full_poses, pushes), 1e-30)
        # The small slope keeps a curve invertible where it is flat, or turns back.
        self._curves = np.maximum.accumulate(self._of_shapes.T @ steps, axis=1) + 1e-6 * _STEPS
        self._curves /= self._curves[:, -1:]

    def of(self, weights: np.ndarray) -> np.ndarray:
        return np.array([np.interp(row, _STEPS, curve) for row, curve in zip(weights, self._curves)])

    def weights_at(self, travels: np.ndarray) -> np.ndarray:
        return np.array([np.interp(row, curve, _STEPS) for row, curve in zip(travels, self._curves)])

    def without_kinks(self) -> Problem:
        gram, linear = self._problem.quadratic
        inbetweens = np.flatnonzero(self._owners[:, self._owners.sum(axis=0) > 1].any(axis=1))
        if len(inbetweens):
            bulges = -self._full_poses @ self._of_shapes[inbetweens].T
            bulges[inbetweens, np.arange(len(inbetweens))] += 1
            coupling = gram @ bulges
            hidden = _BLINDNESS * coupling @ np.linalg.pinv(bulges.T @ coupling, 1e-9, hermitian=True)
            gram = gram - hidden @ coupling.swapaxes(-1, -2)
            linear = linear - times(hidden, bulges.T @ linear)
        return reduced(replace(self._problem, quadratic=Quadratic(gram, linear)), len(self._curves))


def _single_shapes(activation: Activation) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Which shapes each controller drives alone; φ with each fully on; and φ with all at each of `_STEPS`."""
    count = activation.controller_count
    drives = np.zeros((activation.shape_count, count), dtype=bool)
    drives[activation.factor_shape, activation.factor_controller] = True
    owners = drives & (drives.sum(axis=1, keepdims=True) == 1)
    return owners, activation(np.eye(count)), activation(np.tile(_STEPS, (count, 1)))

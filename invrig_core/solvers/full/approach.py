"""A start near the right minimum, from rough steps and sweeps that cost a tenth of a Newton iteration each.

The kinks of in-betweens part the cost into basins: a lid can rest short of its in-between while other shapes
make up the rest. So the first steps see a rig with no kinks, and are blind to what in-betweens would add.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...model.activation import Activation
from ..problem import Budget, Problem, Quadratic, columns, dots, times
from ..reduction import reduced
from .coordinate_descent import Sweeper
from .rough_steps import RoughSteps

_BLINDNESS = 0.95
_STEPS = np.linspace(0, 1, 101)


class _Effort(NamedTuple):
    """A round is a sweep and some rough `steps`.

    A frame gets another while its last step gained over `enough`, relative to a shape's squared size.
    """

    steps: int
    most_rounds: int
    enough: float
    sweeps_first: bool = True


_WITHOUT_KINKS, _ON_THE_RIG, _FURTHER = _Effort(4, 4, 3e-3, False), _Effort(5, 3, 1e-3), _Effort(2, 1, 0)


def approach(problem: Problem, start: np.ndarray, budget: Budget) -> np.ndarray:
    """Where `start` is not zero it may be the better one, and is then kept."""
    activation, near = problem.activation, start
    if activation.is_minimum.any() or any(len(knots) > 2 for knots in activation.knots):
        travel = _Travel(problem)
        travelled = _descend(travel.without_kinks(), travel.of(start), _WITHOUT_KINKS, budget)
        near = np.where(problem.fixed, start, travel.weights_at(travelled))
    near = _descend(problem, near, _ON_THE_RIG, budget)
    if not start.any():
        return near
    return np.where(problem.evaluate(near)[0] < problem.evaluate(start)[0], near, start)


def nearer(problem: Problem, start: np.ndarray, budget: Budget) -> np.ndarray:
    """One more round, from weights that were near before the problem changed a little."""
    return start if budget.max_iterations == 0 else _descend(problem, start, _FURTHER, budget)


def _descend(problem: Problem, start: np.ndarray, effort: _Effort, budget: Budget) -> np.ndarray:
    some, weights, frames = problem.in_single(), start.astype(np.float32), np.arange(start.shape[1])
    sweep, steps = Sweeper(some, np.float32), RoughSteps(some)
    for count in range(effort.most_rounds):
        budget.tick()
        before = columns(weights, frames)
        if count or effort.sweeps_first:
            before = sweep(some, before).astype(np.float32, copy=False)
        with np.errstate(over="ignore", invalid="ignore"):
            weights[:, frames], gains = steps(some, before, effort.steps)
        moving = np.flatnonzero(gains > effort.enough * some.scale)
        if not len(moving):
            break
        some, frames = some.take(moving), frames[moving]
    return np.where(problem.fixed, start, weights)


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

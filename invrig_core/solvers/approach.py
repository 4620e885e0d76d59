"""A start near the right minimum, from single-precision sweeps that cost a tenth of a Newton step each.

The kinks of in-betweens part the cost into basins: a lid can rest short of its in-between while other shapes
make up the rest. So the first sweeps see a rig with no kinks, and are blind to what in-betweens would add.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .activation import Activation
from .coordinate import Sweeper
from .problem import Budget, Problem, Quadratic, times
from .reduction import reduced

_SMOOTH_SWEEPS, _TRUE_SWEEPS = 10, 7
_MOMENTUM = 0.75
_BLINDNESS = 0.95


def approach(problem: Problem, start: np.ndarray, budget: Budget) -> np.ndarray:
    """Where `start` is not zero it may be the better one, and is then kept."""
    activation = problem.activation
    if activation.is_minimum.any() or any(len(knots) > 2 for knots in activation.knots):
        near = _sweeps(_without_kinks(problem), start, range(_SMOOTH_SWEEPS), budget)
        near = _sweeps(problem, near, range(1, 1 + _TRUE_SWEEPS), budget)
    else:
        near = _sweeps(problem, start, range(_SMOOTH_SWEEPS + _TRUE_SWEEPS // 2), budget)
    near = np.where(problem.fixed, start, near)
    if not start.any():
        return near
    return np.where(problem.evaluate(near)[0] < problem.evaluate(start)[0], near, start)


def _sweeps(problem: Problem, start: np.ndarray, counts: range, budget: Budget) -> np.ndarray:
    gram, linear = problem.quadratic
    single = replace(problem, quadratic=Quadratic(gram, linear.astype(np.float32)))
    sweep = Sweeper(single, np.float32)
    weights = ahead = start.astype(np.float32)
    for count in counts:
        budget.tick()
        previous, weights = weights, sweep(single, ahead)
        ahead = np.clip(weights + min(_MOMENTUM, count / (count + 1.5)) * (weights - previous), 0, 1)
    return weights


def _without_kinks(problem: Problem) -> Problem:
    (gram, linear), bulges = problem.quadratic, problem.activation.cached(_bulges)
    if bulges.size:
        coupling = gram @ bulges
        hidden = _BLINDNESS * coupling @ np.linalg.pinv(bulges.T @ coupling, 1e-9, hermitian=True)
        blind = Quadratic(
            gram - hidden @ coupling.swapaxes(-1, -2), linear - times(hidden, bulges.T @ linear)
        )
        problem = replace(problem, quadratic=blind)
    return reduced(problem, problem.activation.controller_count)


def _bulges(activation: Activation) -> np.ndarray:
    """How far φ is from the straight line at each inner knot of each controller: (shapes, knots)."""
    inner = [knots[1:-1] for knots in activation.knots]
    alone = np.repeat(np.eye(len(inner)), [len(knots) for knots in inner], axis=1)
    return activation(alone * np.concatenate(inner)) - activation(alone) * np.concatenate(inner)

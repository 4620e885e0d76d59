"""The frames together, with the cost X·Σ‖w[t−1] − 2w[t] + w[t+1]‖² added.

As for single frames, sweeps find which controllers are on and Newton steps how far; but the step's system is
now one band across the take.
"""

from __future__ import annotations

import numpy as np

from ..problem import Budget, Minimum, columns, dots
from .band import banded_step
from .coordinate_descent import Sweeper
from .curvature import Curvature
from .iteration import LEAST_DAMPING, ROUNDING
from .stretch import Stretch

RELATIVE_TOLERANCE = 1e-7
_FIRST_SWEEPS = 24
_NEIGHBOURS = 8


def minimise(take: Stretch, start: np.ndarray, budget: Budget) -> Minimum:
    """Frames rest once they and their neighbours have stopped moving."""
    problem, result = take.problem, Minimum.at(start)
    sweeper, curvature = Sweeper(problem), Curvature(problem)
    tolerance = np.maximum(budget.tolerance_or(RELATIVE_TOLERANCE * problem.scale), ROUNDING * problem.scale)
    frames, damping = np.arange(start.shape[1]), np.full(start.shape[1], LEAST_DAMPING)
    for iteration in range(budget.iterations_or(100)):
        budget.tick()
        stretch, before = take.take(frames, result.weights), columns(result.weights, frames)
        if iteration == 0:
            rough = np.where(
                problem.fixed, start, take.sweep(Sweeper(problem, np.float32), start, _FIRST_SWEEPS)
            )
            before = np.where(take.cost(rough) < take.cost(start), rough, start)
        stepped, stiffness = banded_step(curvature, stretch, before, damping[frames])
        trial = stretch.sweep(sweeper, stepped, 1)
        accepted = stretch.cost(trial) <= stretch.cost(before) + ROUNDING * problem.scale[frames]
        after = trial if accepted.all() else np.where(accepted, trial, stretch.sweep(sweeper, before, 1))
        moving = np.zeros(start.shape[1])
        moving[frames] = dots(stiffness, (trial - before) ** 2) > tolerance[frames]
        damping[frames] = np.where(
            accepted, np.maximum(damping[frames] / 30, LEAST_DAMPING), damping[frames] * 100
        )
        result.update(frames, Minimum(after, np.ones_like(frames), moving[frames] == 0))
        near = np.convolve(moving, np.ones(2 * _NEIGHBOURS + 1))[_NEIGHBOURS:-_NEIGHBOURS]
        frames = np.flatnonzero(near)
        if not len(frames):
            break
    return result

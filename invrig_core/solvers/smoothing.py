"""The frames together, with the cost X·Σ‖w[t−1] − 2w[t] + w[t+1]‖² added.

As for single frames, sweeps find which controllers are on and Newton steps how far; but the step's system is
now one band across the take.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from .band import banded_step
from .curvature import Curvature
from .full import LEAST_DAMPING, ROUNDING
from .problem import Budget, Minimum, Problem, columns, dots
from .sweeping import Spring, Sweeper

RELATIVE_TOLERANCE = 1e-7
_LARGEST_BEND = 16
"""The largest eigenvalue of `bending`. On springs this stiff, all frames move at once and still descend."""
_FIRST_SWEEPS = 24
_NEIGHBOURS = 8


def bending(frame_numbers: np.ndarray) -> sparse.csr_matrix:
    """L, for which w·L·w is the sum of the squared second differences that span no gap."""
    count = len(frame_numbers)
    firsts = np.flatnonzero(frame_numbers[2:] - frame_numbers[:-2] == 2)
    entries = np.tile([1.0, -2.0, 1.0], len(firsts))
    places = np.repeat(np.arange(len(firsts)), 3), (firsts[:, None] + np.arange(3)).ravel()
    differences = sparse.csr_matrix((entries, places), shape=(len(firsts), count))
    return (differences.T @ differences).tocsr()


class Stretch:
    """Some frames of the take. Their ties to the others, which stay still, are linear and so join λ."""

    def __init__(self, problem: Problem, bends: sparse.csr_matrix, strengths: np.ndarray) -> None:
        self.problem, self.bends, self.strengths = problem, bends, strengths

    def force(self, weights: np.ndarray) -> np.ndarray:
        return np.multiply(self.strengths[:, None], (self.bends @ weights.T).T, order="C")

    def take(self, frames: np.ndarray, weights: np.ndarray) -> Stretch:
        if len(frames) == weights.shape[1]:
            return self
        others = weights.copy()
        others[:, frames] = 0
        problem = replace(self.problem, lam=self.problem.lam + 2 * self.force(others)).take(frames)
        return Stretch(problem, self.bends[frames][:, frames], self.strengths)

    def cost(self, weights: np.ndarray) -> np.ndarray:
        """Of each run of frames that are tied together, repeated for its frames."""
        runs = np.r_[0, np.cumsum(self.bends.diagonal(1) == 0)]
        costs = self.problem.evaluate(weights)[0] + dots(weights, self.force(weights))
        return np.bincount(runs, costs)[runs]

    def sweep(self, sweeper: Sweeper, weights: np.ndarray, count: int) -> np.ndarray:
        """Sweeps with momentum. Only a single one is sure to descend."""
        ahead = weights
        for done in range(count):
            spring = Spring(self.force(ahead), _LARGEST_BEND * self.strengths)
            previous, weights = weights, sweeper(self.problem, ahead, spring)
            ahead = np.clip(weights + done / (done + 2) * (weights - previous), 0, 1)
        return weights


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

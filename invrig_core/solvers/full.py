"""The whole rig, to convergence: coordinate sweeps find which controllers are on, Newton steps how far."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from .coordinate import Sweeper
from .curvature import Curvature
from .newton import newton_step
from .problem import Minimum, Problem, Quadratic, columns

LEAST_DAMPING = 1e-6
RELATIVE_TOLERANCE = 1e-10
_MOMENTUM = 0.65
COLD_SWEEPS = 14
EXACT=1

@dataclass(frozen=True)
class Budget:
    """When to stop. `tick` is called once an iteration, and cancels by raising."""

    max_iterations: int | None = None
    tolerance: float | None = None
    tick: Callable[[], None] = lambda: None

    def iterations_or(self, default: int) -> int:
        return default if self.max_iterations is None else self.max_iterations


def approach(problem: Problem, start: np.ndarray, budget: Budget) -> np.ndarray:
    """A start near the minimum, from single-precision sweeps with momentum.

    They cost a tenth of a Newton step each, and by overshooting they pass the shallow minima beside kinks.
    """
    gram, linear = problem.quadratic
    single = replace(problem, quadratic=Quadratic(gram, linear.astype(np.float32)))
    sweep = Sweeper(single, np.float32)
    weights = ahead = start.astype(np.float32)
    for count in range(COLD_SWEEPS):
        budget.tick()
        previous, weights = weights, sweep(single, ahead)
        ahead = np.clip(weights + min(_MOMENTUM, count / (count + 1.5)) * (weights - previous), 0, 1)
    return np.where(problem.fixed, start, weights)


def minimise(problem: Problem, start: np.ndarray, budget: Budget) -> Minimum:
    """Descend from `start` (controllers, frames); frames leave the block as they converge."""
    count = start.shape[1]
    result = Minimum(start.copy(), np.zeros(count, dtype=int), np.zeros(count, dtype=bool))
    sweep, curvature = Sweeper(problem), Curvature(problem)
    frames, weights = np.arange(count), start
    tolerance = RELATIVE_TOLERANCE * problem.scale if budget.tolerance is None else budget.tolerance
    tolerance = np.maximum(tolerance, 1e-14 * problem.scale)
    damping, exact = np.full(count, LEAST_DAMPING), np.full(count, EXACT==2)
    cost, pull = problem.evaluate(weights)
    for _ in range(budget.iterations_or(200)):
        budget.tick()
        trial, promised = newton_step(curvature, problem, weights, pull, damping, exact)
        trial_cost, _ = problem.evaluate(trial)
        accepted = trial_cost <= cost
        weights = sweep(problem, np.where(accepted, trial, weights))
        before_sweep = np.minimum(trial_cost, cost)
        cost, pull = problem.evaluate(weights)

        # A sweep also gains little in a narrow valley, so the step before it must have been a full one.
        settled = (accepted & (damping <= LEAST_DAMPING)) | (promised < tolerance)
        done = settled & (before_sweep - cost < tolerance)
        result.weights[:, frames], result.converged[frames] = weights, done
        result.iterations[frames] += 1
        damping = np.where(accepted | exact, np.maximum(damping / 30, LEAST_DAMPING), damping * 100)
        exact = accepted & (EXACT>0)
        if done.all():
            break
        if done.any():
            keep = np.flatnonzero(~done)
            problem, weights, pull = problem.take(keep), columns(weights, keep), columns(pull, keep)
            frames, cost, tolerance, damping, exact = (
                array[keep] for array in (frames, cost, tolerance, damping, exact)
            )
    return result

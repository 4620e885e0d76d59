"""What "auto" means for λ and the smoothing: weights for each controller and frame of the one objective.

The noise is measured on a fit with no penalty. Rounds of reweighting and rough steps follow, all on one
linearisation. Their number is fixed and each looks only a few frames far, so a frame's penalties depend on
its neighbourhood alone, wherever the take is cut.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...geometry.points import quantiles, squared_lengths
from ...model.rig import activation_of
from ...optimize import full
from ...optimize.full import noise as noises
from ...optimize.full.coordinate_descent import Sweeper
from ...optimize.full.restart import restart
from ...optimize.full.reweighting import Reweighting
from ...optimize.full.smoothed_problem import SmoothedProblem, has_both_neighbours, penalty_diagonals
from ...optimize.full.warm_start import refine_start, warm_start
from ...optimize.problem import Minimum, Problem, StopCriteria, columns, dots
from ...terms.alternating import AlternatingSolver
from ..prepare import Plan

_ROUNDS, _SWEEPS = 5, 3
_POSE_ROUNDS = 3
_FIT_ITERATIONS, _FIT_TOLERANCE = 6, 0.01
"""The fit that shows the noise may stop at this share of the residual that it starts with."""
_TOLERANCE = 10.0
"""Times the jitter's variance: to gain less in a frame is to fit noise."""
_LAM_PER_VARIANCE = 60.0
"""The one λ that does about as much as the weights that follow the frames."""
_CLEAN = 1e-6
_LEAST_LAM, _LAM_OF_COST = 1e-10, 1e-4
"""These three are relative to a shape's squared size. A cost tells even where the scans have no noise."""
_MOST_CALM = 1e6
"""Curves are straight long before this, and single precision overflows after it."""
_HIDDEN, _LEAST_VISIBILITY = 0.3, 0.01
_OUTLIER = 9.0
"""No vertex counts for more than this many times the median squared residual."""


class Penalties(NamedTuple):
    """Those that tie frames, each (unknowns, frames). A frame stops once it gains under its `tolerance`."""

    smoothing: np.ndarray
    ridge: np.ndarray | float = 0.0
    tolerance: np.ndarray | None = None


def adapt_each(plan: Plan, solver: AlternatingSolver) -> None:
    """Give frames that are solved on their own their L1 weights."""
    apart = 2 * solver.everything
    problem, weights, reweighting = _measure(plan, solver, apart)
    for _ in range(_POSE_ROUNDS):
        problem = replace(problem, lam=_sparsity(plan, reweighting, weights)[0])
        weights = refine_start(problem, weights, solver.stop)
    solver.objective.adaptive_l1 = _sparsity(plan, reweighting, weights)[0]
    solver.state.weights[:] = weights


def adapt_take(plan: Plan, solver: AlternatingSolver, frame_numbers: np.ndarray) -> Penalties:
    """Give the objective its L1 weights, unless λ is given, and bring the weights near their minimum."""
    problem, start, reweighting = _measure(plan, solver, frame_numbers)
    visibility = _visibility(solver, problem)
    start = np.where(problem.fixed, start, _bridged(start, visibility < _HIDDEN, frame_numbers))
    if np.any(solver.term.lag) and (visibility < _HIDDEN).any():
        solver.state.weights[:] = start
        problem = solver.kept_problem()

    def penalties(weights: np.ndarray, is_final: bool = False) -> tuple[np.ndarray, Penalties]:
        smoothing = min(plan.settings.calm, _MOST_CALM) * reweighting.smoothing(weights, is_final)
        tolerance = _TOLERANCE * reweighting.noise.jitter[0]
        if plan.settings.lam != "auto":
            return problem.lam, Penalties(smoothing, 0.0, tolerance)
        l1, ridge = _sparsity(plan, reweighting, weights, visibility)
        return l1, Penalties(smoothing, ridge, tolerance)

    weights, sweeper = start.astype(np.float32), Sweeper(problem, np.float32)
    for _ in range(_ROUNDS):
        solver.stop.tick()
        l1, (smoothing, ridge, _) = penalties(weights)
        diagonals = penalty_diagonals(frame_numbers, smoothing, ridge).astype(np.float32)
        weights = SmoothedProblem(replace(problem, lam=l1).in_single(), diagonals).sweep(
            sweeper, weights, _SWEEPS
        )
    solver.state.weights[:] = np.where(problem.fixed, start, weights)
    l1, found = penalties(solver.state.weights, is_final=True)
    if plan.settings.lam == "auto":
        solver.objective.adaptive_l1 = l1
    return found


def _measure(
    plan: Plan, solver: AlternatingSolver, frame_numbers: np.ndarray, is_final: bool = False
) -> tuple[Problem, np.ndarray, Reweighting]:
    """The problem as it stands, its weights in the best basin that is found, and the noise."""
    problem = solver.kept_problem()
    weights = solver.roughly_restarted(problem, solver.state.weights.copy())
    is_take = has_both_neighbours(frame_numbers).any()
    frames = solver.everything
    if is_take:
        is_seen = problem.scale > 1e-9 * problem.scale.max()
        if solver.term.present is not None:
            is_seen &= solver.term.present.any(axis=1)
        frames = frames[is_seen] if is_seen.any() else frames
        frames = frames[noises.sample_frames(frame_numbers[frames])]
    fit = _best_fit(plan, solver, problem.take(frames), columns(weights, frames))
    if is_take:
        noise = noises.noise_of_take(problem, fit, frame_numbers)
    else:
        noise = noises.noise_of_poses(problem, fit)
    variances = noise.variance.mean(axis=0)
    least_l1 = solver.term.LEAST_L1 * solver.objective.lams
    if plan.settings.lam == "auto":
        solver.objective.lams = _LAM_PER_VARIANCE * plan.settings.sparsity * variances
        problem = replace(problem, lam=np.full_like(problem.lam, _LEAST_LAM * plan.binding.model.scale))
    # With little noise, what rough steps leave would pass for the performance.
    clean = np.flatnonzero(variances < _CLEAN * problem.scale)
    if len(clean) and not solver.objective.is_resumed:
        weights[:, clean] = _converged(problem.take(clean), columns(weights, clean), solver)
        if np.any(solver.term.lag) and not is_final:  # and so would what the head's pose has yet to follow
            solver.state.weights[:] = weights
            return _measure(plan, solver, frame_numbers, is_final=True)
    return problem, weights, Reweighting(noise, noises.curvatures(problem), frame_numbers, least_l1)


def _converged(problem: Problem, start: np.ndarray, solver: AlternatingSolver) -> np.ndarray:
    def minimise(some: Problem, weights: np.ndarray) -> Minimum:
        return full.minimise(some, weights, StopCriteria(tick=solver.stop.tick))

    minimum = minimise(problem, start)
    if solver.may_restart:
        restart(minimise, problem, minimum)
    return minimum.weights


def _best_fit(plan: Plan, solver: AlternatingSolver, problem: Problem, start: np.ndarray) -> noises.BestFit:
    """Of the whole rig, since what the artist's constraints leave is no noise."""
    activation = plan.binding.rig.cached(activation_of)
    weights, stop = plan.constraints.weights(start).T.copy(), StopCriteria(tick=solver.stop.tick)
    pairs = tuple(plan.binding.rig.opposing)
    free = Problem(activation, problem.quadratic, np.zeros(weights.shape), weights < 0, problem.frames, pairs)
    if problem.fixed.any() or problem.activation.controller_count < len(weights) or plan.settings.limit:
        weights = warm_start(free, weights, stop)
    left = (free.evaluate(weights)[1] ** 2).sum(axis=0) / np.maximum(free.scale, 1e-20)
    stop = replace(stop, max_iterations=_FIT_ITERATIONS, tolerance=_FIT_TOLERANCE * float(np.median(left)))
    weights = full.minimise(free, weights, stop).weights
    residuals = solver.term.residuals(problem.frames, activation(weights))
    sample = solver.term.model.sample
    shares = residuals.weights[:, sample]
    squares = shares * squared_lengths(residuals.vectors[:, :, sample])
    trimmed = np.minimum(squares, _OUTLIER * quantiles(squares, shares > 0, 0.5))
    variance = trimmed.sum(axis=1) / np.maximum(3 * (shares > 0).sum(axis=1), 1)
    free_counts = ((weights > 0) & (weights < 1)).sum(axis=0)
    return noises.BestFit(
        problem.frames, free.evaluate(weights)[1], free_counts, variance, solver.term.model_variance
    )


def _sparsity(
    plan: Plan, reweighting: Reweighting, weights: np.ndarray, visibility: np.ndarray | float = 1.0
) -> tuple[np.ndarray, np.ndarray]:
    """The L1 and ridge weights. They ease off where a controller is hidden, so that its curve carries on."""
    constraints = plan.constraints
    costs = (constraints.l1_weights / (constraints.sizes * constraints.limits))[:, None]
    factors = plan.settings.sparsity * costs * visibility
    least = plan.binding.model.scale * (_LEAST_LAM + _LAM_OF_COST * np.maximum(costs - 1, 0))
    l1, ridge = reweighting.sparsity(weights)
    return factors * l1 + least, factors * ridge


def _visibility(solver: AlternatingSolver, problem: Problem) -> np.ndarray:
    """How much of each controller a frame shows, relative to what the frames usually show of it."""
    term, poses = solver.term, noises.full_poses(problem)
    if problem.quadratic.gram.ndim == 3:
        shown = np.array([dots(poses, gram @ poses) for gram in problem.quadratic.gram]).T
        shown = (shown - term.added_curvatures(poses)).clip(0)
    elif term.present is not None:
        footprints = squared_lengths(term.model.basis.displace(poses)) * term.model.weights
        shown = footprints.astype(np.float32) @ term.present.T
    else:
        return np.ones(problem.lam.shape)
    usual = np.quantile(shown, 0.75, axis=1, keepdims=True)
    return np.clip((shown + 1e-30) / (usual + 1e-30), _LEAST_VISIBILITY, 1)


def _bridged(weights: np.ndarray, is_hidden: np.ndarray, frame_numbers: np.ndarray) -> np.ndarray:
    """With straight lines across the frames in which a controller is hidden."""
    weights = weights.copy()
    for row, hidden in zip(weights, is_hidden):
        if hidden.any():
            row[hidden] = np.interp(frame_numbers[hidden], frame_numbers[~hidden], row[~hidden])
    return weights

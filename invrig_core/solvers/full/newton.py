"""Projected Newton steps, H·d = −g in the free weights (Bertsekas, 1982), for independent frames."""

from __future__ import annotations

from functools import partial
from typing import Callable

import numpy as np

from ..problem import Problem, dots
from .curvature import Curvature, System

_WALL_STIFFNESS = 1e9
_FEW_FRAMES, _WIDE = 40, 80
"""With fewer frames or more free weights than these, LAPACK frame by frame is the faster."""


def newton_step(
    curvature: Curvature,
    problem: Problem,
    weights: np.ndarray,
    pull: np.ndarray,
    damping: np.ndarray,
    exact: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Trial weights, and the gain that each frame's model promises if there were no box."""
    trial, promised = weights.copy(), np.empty(weights.shape[1])
    for first in range(0, len(promised), curvature.frames_per_chunk):
        chunk = slice(first, first + curvature.frames_per_chunk)
        system = curvature.system(
            problem.take(chunk), weights[:, chunk], pull[:, chunk], damping[chunk], exact[chunk]
        )
        start = np.take_along_axis(weights[:, chunk], system.controllers, axis=0)
        ends = problem.activation.segment_ends(system.controllers, start)
        diagonal = np.einsum("iit->it", system.hessian)
        moved, free_step = step_within(partial(_solve, system), diagonal, system.gradient, start, *ends)
        promised[chunk] = np.abs(dots(free_step, system.gradient))
        np.put_along_axis(trial[:, chunk], system.controllers, moved, axis=0)
    return trial, promised


def step_within(
    solve: Callable[[np.ndarray, np.ndarray | float], np.ndarray],
    diagonal: np.ndarray,
    gradient: np.ndarray,
    start: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Weights that the step takes past a bound or a kink stop there, and the rest are solved again.

    `solve(vector, springs)` applies the inverse of the Hessian plus diag(springs). Returns where the step
    ends, and what it would have been with nothing in its way.
    """
    free_step = solve(-gradient, 0.0)
    inside = np.clip(start + free_step, low, high)
    stopped = inside != start + free_step
    if not stopped.any():
        return inside, free_step
    springs = _WALL_STIFFNESS * np.abs(diagonal) * stopped
    step = solve(springs * (inside - start) - gradient, springs)
    return np.where(stopped, inside, np.clip(start + step, low, high)), free_step


def _solve(system: System, vectors: np.ndarray, springs: np.ndarray | float) -> np.ndarray:
    size, count = vectors.shape
    if count > _FEW_FRAMES and size < _WIDE:
        return _solve_cholesky(system.hessian, vectors, springs)
    from scipy.linalg import get_lapack_funcs

    solve_positive = get_lapack_funcs("posv", [system.hessian])
    springs, solution = np.broadcast_to(springs, vectors.shape), np.zeros_like(vectors)
    failed = []
    for frame, used in enumerate(np.maximum(system.used.sum(axis=0), 1).tolist()):
        matrix = system.by_frame[frame, :used, :used].copy()
        matrix.flat[:: used + 1] += springs[:used, frame]
        _, solution[:used, frame], status = solve_positive(
            matrix.T, vectors[:used, frame], lower=1, overwrite_a=1
        )
        if status:
            failed.append(frame)
    if failed:
        parts = (array.take(failed, axis=-1) for array in (system.hessian, vectors, springs))
        solution[:, failed] = _solve_cholesky(*parts)
    return solution


def _solve_cholesky(
    matrices: np.ndarray, vectors: np.ndarray, springs: np.ndarray | float = 0.0
) -> np.ndarray:
    """Solve (matrices + diag(springs)) x = vectors in every frame at once.

    With the frames innermost this is several times faster than LAPACK on one small matrix after another.
    A slot whose pivot is not positive stays still, so an indefinite matrix still gives a descent direction.
    """
    size = len(vectors)
    factor = np.empty((size, size + 1, vectors.shape[1]), dtype=matrices.dtype)
    diagonal = np.einsum("iit->it", matrices)
    floors = 5 * np.finfo(matrices.dtype).eps * np.abs(diagonal) + 1e-30
    pivots = (diagonal + springs).astype(matrices.dtype)
    inverses = np.empty_like(pivots)
    # The right-hand side rides along as a last row, which does the forward substitution.
    factor[:, size] = vectors
    for j in range(size):
        column = factor[j, j:]
        column[0], column[1:-1] = pivots[j], matrices[j, j + 1 :]
        column -= np.einsum("kit,kt->it", factor[:j, j:], factor[:j, j])
        inverses[j] = (column[0] > floors[j]) / np.sqrt(np.maximum(column[0], floors[j]))
        column *= inverses[j]
    solution = factor[:, size].copy()
    for j in reversed(range(size)):
        solution[j] -= np.einsum("it,it->t", factor[j, j + 1 : size], solution[j + 1 :])
        solution[j] *= inverses[j]
    return solution

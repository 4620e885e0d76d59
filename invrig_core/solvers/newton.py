"""Newton steps inside the box [0, 1], for frames that do not depend on each other."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from .curvature import Curvature, System
from .problem import Problem

WALL_STIFFNESS = 1e9
_FEW_FRAMES = 12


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
        moved, promised[chunk] = _step_in_box(system, start)
        np.put_along_axis(trial[:, chunk], system.controllers, moved, axis=0)
    return trial, promised


def _step_in_box(system: System, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Weights that the step takes out of the box stop on its wall, and the rest are solved again."""
    step = _solve(system.hessian, -system.gradient)
    promised = np.abs(np.einsum("it,it->t", step, system.gradient))
    inside = np.clip(start + step, 0, 1)
    stopped = inside != start + step
    if not stopped.any():
        return inside, promised
    springs = WALL_STIFFNESS * np.abs(np.einsum("iit->it", system.hessian)) * stopped
    step = _solve(system.hessian, springs * (inside - start) - system.gradient, springs)
    return np.where(stopped, inside, np.clip(start + step, 0, 1)), promised


def _solve(matrices: np.ndarray, vectors: np.ndarray, springs: np.ndarray | float = 0.0) -> np.ndarray:
    """Solve (matrices + diag(springs)) x = vectors, given one triangle of each matrix."""
    if vectors.shape[1] <= _FEW_FRAMES:
        stack = np.tril(matrices.T).astype(float)
        stack += np.tril(stack, -1).swapaxes(1, 2)
        np.einsum("tii->it", stack)[:] += springs
        with suppress(np.linalg.LinAlgError):
            np.linalg.cholesky(stack)
            return np.linalg.solve(stack, vectors.T[:, :, None])[:, :, 0].T
    return _solve_cholesky(matrices, vectors, springs)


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

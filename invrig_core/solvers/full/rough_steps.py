"""Rough Newton steps in single precision, on a Hessian that all frames share. Each costs as much as a sweep.

Sweeps crawl where controllers do much the same to the face. How alike they are changes little with the pose,
so JᵀGJ ≈ S·C·S, with C their correlations at rest and S² each frame's own diagonal. One inverse then serves
all frames in Peaceman–Rachford splitting (Lions and Mercier, 1979), which keeps a step inside the box.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...model.activation import Activation, summing_matrix
from ...model.derivatives import Derivatives
from ..problem import Problem, dots, times

_RHO, _SPLITTINGS = 0.4, 10
_RIDGE = 0.02
"""On the diagonal of C: its weakest directions are those that change most with the pose."""
_NEARLY_WHOLE = 0.7


class RoughSteps:
    def __init__(self, problem: Problem) -> None:
        activation, gram = problem.activation, problem.quadratic.gram
        shared = gram if gram.ndim == 2 else gram.mean(axis=0)
        self._shared, self._floor = shared.astype(np.float32), np.float32(1e-9 * problem.scale.max())
        pairs, places, at_rest = activation.cached(_tables)
        self._own = sparse.csr_matrix((self._shared.take(places), pairs.indices, pairs.indptr), pairs.shape)
        hessian = at_rest @ (at_rest @ shared).T
        sizes, identity = np.sqrt(hessian.diagonal().clip(0) + self._floor), np.eye(len(hessian))
        correlations = hessian / np.outer(sizes, sizes)
        np.fill_diagonal(correlations, 1 + _RIDGE)
        inverse = np.linalg.inv(correlations + _RHO * identity)
        self._correlations = correlations.astype(np.float32)
        self._reflection = (2 * _RHO * inverse - identity).astype(np.float32)
        self._inverse = 2 * inverse.astype(np.float32)

    def __call__(self, problem: Problem, weights: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The weights after `count` steps, and about what the last one gained. All is in single precision.

        A step that overshoots is cut back to where the slope is 0, and the next is scaled by as much.
        """
        gradient, derivatives = self._gradient(problem, weights)
        length, is_free = np.ones_like(weights[0]), ~problem.fixed
        for _ in range(count):
            first = derivatives.first
            squares = problem.activation.sum_by_controller @ (first * (self._own @ first))
            sizes = np.sqrt(np.abs(squares) + self._floor)
            room = sizes * is_free
            scaled = self._step(gradient * length / sizes, -weights * room, (1 - weights) * room)
            trial = np.fmin(np.fmax(weights + scaled / sizes, 0), 1)  # what overflowed goes to rest
            step, (ahead, derivatives) = trial - weights, self._gradient(problem, trial)
            slope, curvature = dots(step, gradient), np.maximum(dots(step, ahead - gradient), self._floor)
            share = np.maximum(-slope / curvature, 0)
            short = np.where(share < _NEARLY_WHOLE, 1 - share, 0)
            weights, gradient = trial - short * step, ahead - short * (ahead - gradient)
            length = np.clip(dots(scaled, self._correlations @ scaled) / curvature, 0.1, 1.5)
        return weights, -slope * (1 - short)

    def _gradient(self, problem: Problem, weights: np.ndarray) -> tuple[np.ndarray, Derivatives]:
        derivatives, (gram, linear) = Derivatives(problem.activation, weights), problem.quadratic
        pull = times(self._shared if gram.ndim == 2 else gram, derivatives.phi).astype(np.float32, copy=False)
        pull -= linear
        return derivatives.on_controllers(pull) + problem.lam / 2, derivatives

    def _step(self, gradient: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Where dᵀCd + 2·gradientᵀd is about lowest for `low` ≤ d ≤ `high`."""
        is_held = ((low == 0) & (gradient > 0)) | ((high == 0) & (gradient < 0))
        state, offset = gradient * is_held / -_RHO, self._inverse @ gradient
        inside = np.empty_like(state)
        for _ in range(_SPLITTINGS):
            np.minimum(np.maximum(state, low, out=inside), high, out=inside)
            inside += inside
            inside -= state
            np.matmul(self._reflection, inside, out=state)
            state -= offset
        return np.minimum(np.maximum(state, low), high)


def _tables(activation: Activation) -> tuple[sparse.csr_matrix, np.ndarray, sparse.csr_matrix]:
    """The pairs of factors of one controller, and where G has each; and Jᵀ at rest."""
    sums, shapes = activation.sum_by_controller, activation.factor_shape
    pairs = (sums.T @ sums).tocsr()
    places = np.repeat(shapes, np.diff(pairs.indptr)) * activation.shape_count + shapes[pairs.indices]
    slopes = Derivatives(activation, np.zeros((activation.controller_count, 1))).first[:, 0]
    return pairs, places, sums @ summing_matrix(shapes, activation.shape_count, slopes).T

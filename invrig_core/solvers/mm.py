"""The paper's Algorithm 1: majorisation-minimisation on base shapes and pairs.

Each iteration minimises p + Σ_j (q_j·v_j + r·v_j² + s·v_j⁴), a bound on the cost at w + v. All of it comes
from G, but for the part of r that depends on the sign of each residual.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..basis import Basis
from .problem import Budget, Minimum, Problem, columns, dots
from .reduction import Reduction

RELATIVE_TOLERANCE = 1e-5
_CHUNK_FRAMES = 128


class Coefficients(NamedTuple):
    """`cost` is p less its constant. q is (controllers, frames) and r is (frames,)."""

    cost: np.ndarray
    q: np.ndarray
    r: np.ndarray
    s: float


class Bound:
    """The bound for scans that are `offsets` (frames, 3, vertices) from the neutral."""

    def __init__(
        self, basis: Basis, reduction: Reduction, offsets: np.ndarray, vertex_weights: np.ndarray
    ) -> None:
        self._basis, self._reduction, self._offsets = basis, reduction, offsets
        lowest, highest = basis.cached(_extreme_eigenvalues, reduction)
        count = reduction.activation.controller_count
        self._s = 2 * count * float((vertex_weights * np.maximum(-lowest, highest) ** 2).sum())
        # g·λ_M(g) = g·middle + |g|·spread, and the first part is linear in φ.
        middle, self._spread = (
            vertex_weights * (highest + lowest) / 2,
            vertex_weights * (highest - lowest) / 2,
        )
        self._middle_of_shapes = reduction.mixing.T @ basis.project(middle[None])[:, 0]
        self._middle_of_scans = offsets.reshape(len(offsets), -1) @ middle.ravel()

    def __call__(self, problem: Problem, weights: np.ndarray) -> Coefficients:
        activation, gram = problem.activation, problem.quadratic.gram
        cost, pull = problem.evaluate(weights)
        phi = activation(weights)
        partners = np.vstack([weights, np.ones(len(cost))])[activation.factor_others[:, 0]]
        q = 2 * (activation.sum_by_controller @ (partners * pull[activation.factor_shape])) + problem.lam
        shapes, owners = activation.factor_shape, activation.factor_controller
        squared_h = dots(partners, (gram[np.ix_(shapes, shapes)] * (owners[:, None] == owners)) @ partners)
        signed = self._middle_of_shapes @ phi - self._middle_of_scans[problem.frames]
        return Coefficients(cost, q, 2 * (squared_h + signed + self._unsigned(phi, problem.frames)), self._s)

    def _unsigned(self, phi: np.ndarray, frames: np.ndarray) -> np.ndarray:
        total, whole = np.zeros(len(frames)), self._reduction.mixing @ phi
        for first in range(0, len(frames) if self._s else 0, _CHUNK_FRAMES):
            chunk = slice(first, first + _CHUNK_FRAMES)
            for part, tile in self._basis.tiles(whole[:, chunk]):
                tile -= self._offsets[frames[chunk], :, part]
                total[chunk] += np.einsum("tav,av->t", np.abs(tile, out=tile), self._spread[:, part])
        return total


def minimise(bound: Bound, problem: Problem, start: np.ndarray, budget: Budget) -> Minimum:
    """`problem` is reduced to order 2. A frame stops when its cost changes by less than the tolerance."""
    result, frames, weights = Minimum.at(start), np.arange(start.shape[1]), start
    tolerance = budget.tolerance_or(RELATIVE_TOLERANCE * problem.scale)[0]
    for _ in range(budget.iterations_or(200)):
        budget.tick()
        cost, q, r, s = bound(problem, weights)
        weights = np.where(problem.fixed, weights, np.clip(weights + quartic_minimum(q, r, s), 0, 1))
        done = np.abs(cost - problem.evaluate(weights)[0]) < tolerance
        result.update(frames, Minimum(weights, np.ones_like(frames), done))
        if done.all():
            break
        keep = np.flatnonzero(~done)
        problem, weights, frames = problem.take(keep), columns(weights, keep), frames[keep]
    return result


def quartic_minimum(q: np.ndarray, r: np.ndarray, s: float) -> np.ndarray:
    """Where q·v + r·v² + s·v⁴ is lowest. D⁽ⁱ⁾ has no trace, so r ≥ 0: it is convex, and a clip boxes it."""
    r = np.maximum(r, 1e-100)
    if s == 0:
        return -q / (2 * r)
    # The hyperbolic form of the cubic's root loses no digits where s is small.
    size = np.sqrt(r / (6 * s))
    return -2 * size * np.sinh(np.arcsinh(3 * q / (4 * r * size)) / 3)


def _extreme_eigenvalues(basis: Basis, reduction: Reduction) -> np.ndarray:
    """The lowest and highest eigenvalue of each coordinate's D⁽ⁱ⁾, as two fields."""
    extremes = np.zeros((2, 3, basis.vertex_count))
    mixing = reduction.mixing[:, reduction.activation.controller_count :]
    for vertices, shapes, offsets in basis.patches:
        near = mixing[shapes].any(axis=0)
        if near.any():
            halves = offsets.transpose(0, 2, 1) @ mixing[shapes][:, near] / 2
            found = _extremes(halves.reshape(-1, near.sum()), reduction.pairs[near])
            extremes[:, :, vertices] = found.reshape(2, 3, -1)
    return extremes


def _extremes(entries: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Each row of `entries` fills a symmetric matrix at `pairs`. Only its nonzero rows are decomposed."""
    rows, which = np.nonzero(entries)
    used = np.zeros((len(entries), pairs.max() + 1), dtype=bool)
    used[rows[:, None], pairs[which]] = True
    places, sizes = np.cumsum(used, axis=1) - 1, used.sum(axis=1)
    extremes = np.zeros((2, len(entries)))
    for size in np.unique(sizes[sizes > 0]):
        group, chosen = sizes == size, sizes[rows] == size
        row, pair = rows[chosen], which[chosen]
        matrices = np.zeros((group.sum(), size, size))
        low, high = places[row[:, None], pairs[pair]].T
        matrices[np.cumsum(group)[row] - 1, high, low] = entries[row, pair]
        extremes[:, group] = np.linalg.eigvalsh(matrices)[:, [0, -1]].T
    return extremes

"""The objective in shape space, where iterations never touch a vertex.

    ‖Aφ(w) − b‖² + λ·Σw  =  φᵀGφ − 2cᵀφ + λ·Σw + a constant,    G = AᵀA,  c = Aᵀb
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .activation import Activation


class Quadratic(NamedTuple):
    """G (shapes, shapes), or (frames, shapes, shapes) where frames see different vertices; c (shapes, frames)."""

    gram: np.ndarray
    linear: np.ndarray

    def take(self, frames: np.ndarray | slice) -> Quadratic:
        gram = self.gram if self.gram.ndim == 2 else self.gram[frames]
        return Quadratic(gram, columns(self.linear, frames))


@dataclass(frozen=True)
class Problem:
    """`lam` is (frames,). Weights that are `fixed` (controllers, frames) keep their starting value."""

    activation: Activation
    quadratic: Quadratic
    lam: np.ndarray
    fixed: np.ndarray

    def take(self, frames: np.ndarray | slice) -> Problem:
        return Problem(
            self.activation, self.quadratic.take(frames), self.lam[frames], columns(self.fixed, frames)
        )

    def fixing(self, more: np.ndarray) -> Problem:
        return replace(self, fixed=self.fixed | more)

    def evaluate(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cost (frames,) less its constant, and the pull Gφ − c (shapes, frames) on each shape."""
        gram, linear = self.quadratic
        phi = self.activation(weights)
        pull = times(gram, phi)
        pull -= linear
        return dots(phi, pull) - dots(phi, linear) + self.lam * weights.sum(axis=0), pull

    @property
    def scale(self) -> np.ndarray:
        """The mean squared size of a shape in each frame, in cm²: what tolerances are relative to."""
        mean = np.einsum("...kk->...", self.quadratic.gram) / self.activation.shape_count
        return np.broadcast_to(np.maximum(mean, 1e-20), self.lam.shape)


class Minimum(NamedTuple):
    """Weights (controllers, frames), and for each frame the iterations taken and whether it converged."""

    weights: np.ndarray
    iterations: np.ndarray
    converged: np.ndarray


def times(matrix: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """A matrix, or one for each frame (frames, rows, k), applied to vectors (..., k, frames)."""
    return matrix @ vectors if matrix.ndim == 2 else np.einsum("trk,...kt->...rt", matrix, vectors)


def dots(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Dot products frame by frame: (..., k, frames) -> (..., frames)."""
    return np.einsum("...kt,...kt->...t", a, b)


def columns(array: np.ndarray, frames: np.ndarray | slice) -> np.ndarray:
    """`array[:, frames]`, kept in row order: indexing would return it transposed in memory."""
    return array[:, frames] if isinstance(frames, slice) else array.take(frames, axis=1)

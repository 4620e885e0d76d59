"""SciPy's L-BFGS-B on the same objective, one frame at a time in vertex space, with an exact gradient."""

import numpy as np
from scipy import optimize, sparse

from invrig_core.model.derivatives import Derivatives
from invrig_core.model.rig import activation_of


class Lbfgsb:
    """The deltas are a dense or a sparse matrix, whichever multiplies faster."""

    def __init__(self, rig):
        self.rig, self.activation = rig, rig.cached(activation_of)
        columns = [(3 * shape.vertices[:, None] + np.arange(3)).ravel() for shape in rig.shapes]
        starts = np.cumsum([0, *map(len, columns)])
        entries = np.concatenate([shape.offsets.ravel() for shape in rig.shapes])
        size = len(rig.shapes), rig.neutral.size
        deltas = sparse.csr_matrix((entries, np.concatenate(columns), starts), shape=size)
        self.deltas = deltas.toarray() if len(entries) > 0.25 * np.prod(size) else deltas

    def cost(self, weights, offsets, lam):
        activation, column = self.activation, weights[:, None]
        residual = self.deltas.T @ activation(column)[:, 0] - offsets
        slopes = Derivatives(activation, column).on_controllers((self.deltas @ residual)[:, None])
        return residual @ residual + lam * weights.sum(), 2 * slopes[:, 0] + lam

    def solve(self, scans, lam):
        """Weights and costs, from zero, with SciPy's default tolerances."""
        zero = np.zeros(len(self.rig.controllers))
        results = [
            optimize.minimize(
                self.cost,
                zero,
                ((scan - self.rig.neutral).ravel(), lam),
                "L-BFGS-B",
                True,
                bounds=[(0, 1)] * len(zero),
            )
            for scan in scans
        ]
        return np.array([result.x for result in results]), np.array([result.fun for result in results])

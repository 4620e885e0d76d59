"""‖neutral + Aφ − pose·b‖² for scans b that have every vertex. One pass over them, and one to measure."""

from __future__ import annotations

import numpy as np

from ..solvers.problem import Quadratic, columns
from .block import Block
from .fit import Errors, Fit, Model
from .rigid import best_rotations, moved, poses_of, squared_lengths


class StillFit(Fit):
    def __init__(self, model: Model, block: Block) -> None:
        self.model, self.offsets = model, block.offsets
        self._linear = model.basis.project(block.offsets, model.mask)

    def linearise(self, frames: np.ndarray, phi: np.ndarray, exact: bool = False) -> Quadratic:
        return Quadratic(self.model.gram, columns(self._linear, frames))

    def measure(self, phi: np.ndarray) -> tuple[Errors, None]:
        return Errors.of(
            (squared_lengths(np.subtract(tile, self.offsets[:, :, part], out=tile)), self.model.weights[part])
            for part, tile in self.model.basis.tiles(phi)
        ), None


class AlignedFit(Fit):
    """The 3×3 covariance of each shape with each scan gives the best pose for any φ, and c for any pose."""

    lag = 0.1

    def __init__(self, model: Model, block: Block) -> None:
        self.model, self.block = model, block
        basis, neutral, count = model.basis, model.centred, len(block.offsets)
        own = basis.covariances(np.vstack([neutral, np.ones(basis.vertex_count)]), model.mask)
        self._centres = own[:, :, 3] / model.weights.sum()
        self._along_neutral = np.einsum("aka->k", own[:, :, :3])
        rows = block.offsets.reshape(3 * count, -1)
        with_scans = basis.covariances(rows, model.mask).reshape(3, -1, count, 3).transpose(2, 0, 3, 1)
        self._covariances = np.empty((count, 9, basis.shape_count))
        np.add(with_scans, own[:, :, :3].transpose(0, 2, 1), out=self._covariances.reshape(count, 3, 3, -1))
        weighted = neutral * model.weights
        with_neutral = (rows @ weighted.T.astype(basis.dtype)).reshape(count, 3, 3).transpose(0, 2, 1)
        self._neutral_covariances = with_neutral + weighted @ neutral.T

    def _corrections(
        self, frames: np.ndarray | slice, covariances: np.ndarray, phi: np.ndarray
    ) -> np.ndarray:
        """What takes the placed scans the rest of the way onto the posed face."""
        of_shapes = (covariances @ np.ascontiguousarray(phi.T)[:, :, None]).reshape(-1, 3, 3)
        return poses_of(
            best_rotations(self._neutral_covariances[frames] + of_shapes), (self._centres @ phi).T
        )

    def linearise(self, frames: np.ndarray, phi: np.ndarray, exact: bool = False) -> Quadratic:
        covariances = (
            self._covariances if len(frames) == len(self._covariances) else self._covariances[frames]
        )
        model, poses = self.model, self._corrections(frames, covariances, phi)
        linear = (model.free_gram - model.gram) @ phi - self._along_neutral[:, None]
        linear += (poses[:, :3, :3].reshape(-1, 1, 9) @ covariances)[:, 0].T
        linear += model.weights.sum() * self._centres.T @ poses[:, :3, 3].T
        return Quadratic(model.free_gram, linear)

    def measure(self, phi: np.ndarray) -> tuple[Errors, np.ndarray]:
        model, corrections = self.model, self._corrections(slice(None), self._covariances, phi)
        neutral: np.ndarray = model.centred.astype(model.basis.dtype)

        def squares(part: slice, tile: np.ndarray) -> np.ndarray:
            tile += neutral[:, part]
            tile -= moved(corrections, self.block.offsets[:, :, part] + neutral[:, part])
            return squared_lengths(tile)

        errors = Errors.of(
            (squares(part, tile), model.weights[part]) for part, tile in model.basis.tiles(phi)
        )
        return errors, model.head_poses(corrections @ self.block.placements)

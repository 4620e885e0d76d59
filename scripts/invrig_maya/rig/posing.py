"""The face as a function of its controllers, in its own space, wherever the head is in the shot."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

import numpy as np

from invrig_core.errors import InvRigError

from ..scene.channels import Channel, ChannelReader
from ..scene.guards import ChannelSetter, borrowed
from ..scene.meshes import history_of, label_of, points_of, transformed
from ..scene.nodes import Node
from .controls import Controls
from .discovery import Candidates


class PosedFace:
    """`points` and `weights` at poses (controllers,). `extent` is the largest coordinate Maya works with."""

    def __init__(self, candidates: Candidates, controls: Controls, setter: ChannelSetter) -> None:
        self._mesh, self._controls, self._setter = candidates.mesh, controls, setter
        self._weights = ChannelReader([weight.channel for weight in candidates.weights])
        self._unposing: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None
        self.extent = 0.0

    def pose(self, pose: np.ndarray) -> None:
        self._setter.set(self._controls.values(pose))

    def weights(self, pose: np.ndarray) -> np.ndarray:
        self.pose(pose)
        return self._weights.values()

    def points(self, pose: np.ndarray) -> np.ndarray:
        self.pose(pose)
        points = points_of(self._mesh)
        if not len(points) or not np.isfinite(points).all():
            raise InvRigError(f"{label_of(self._mesh)}: the mesh is empty or has a NaN point")
        if self._unposing is None:
            return points
        posed, turn, bound = self._unposing
        return bound + (points - posed) @ turn.T

    def take_off_head_pose(self, skins: Sequence[Node], stack: ExitStack) -> None:
        """Switch the skin off; if the controllers move joints, keep it on and turn its result back."""
        off = np.zeros(len(self._controls.names))
        moves_joints = self._moves_joints(skins)
        posed = self.points(off) if moves_joints else None
        envelopes = stack.enter_context(borrowed([Channel(skin, "envelope") for skin in skins]))
        envelopes.set(np.zeros(len(skins)))
        if posed is not None:
            bound = self.points(off)
            envelopes.restore()
            self._unposing = posed, np.linalg.inv(fit_similarity(bound, posed)[:3, :3]), bound
            self.extent = float(np.abs(posed).max())

    def _moves_joints(self, skins: Sequence[Node]) -> bool:
        def matrices(pose: np.ndarray) -> np.ndarray:
            self.pose(pose)
            return np.array([skin.matrix(f"matrix[{i}]") for skin in skins for i in skin.indices("matrix")])

        off = np.zeros(len(self._controls.names))
        rest = matrices(off)
        for side in (0, 1):
            pose = np.random.default_rng(side).uniform(0.5, 1, len(off))
            pose[[pair[side] for pair in self._controls.opposing]] = 0
            if not np.allclose(matrices(pose), rest, rtol=0, atol=1e-7):
                return True
        return False


@contextmanager
def posed_face(candidates: Candidates, controls: Controls, others: Controls) -> Iterator[PosedFace]:
    with ExitStack() as stack:
        stack.enter_context(borrowed(others.channels)).set(others.rests)
        face = PosedFace(candidates, controls, stack.enter_context(borrowed(controls.channels)))
        if skins := history_of(candidates.mesh, "skinCluster"):
            face.take_off_head_pose(skins, stack)
        yield face


def fit_similarity(source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The turn, shift and scale (4, 4) that take most of `source` to `target`: the head's, not the neck's."""
    weights, matrix = np.ones(len(source)), np.eye(4)
    for _ in range(30):
        weights /= weights.sum()
        start, end = source - weights @ source, target - weights @ target
        u, strengths, vt = np.linalg.svd((weights[:, None] * end).T @ start)
        signs = np.array([1, 1, np.sign(np.linalg.det(u @ vt))])
        matrix[:3, :3] = (u * signs) @ vt * (strengths @ signs) / (weights @ (start**2).sum(axis=1))
        matrix[:3, 3] = weights @ target - matrix[:3, :3] @ (weights @ source)
        misses = np.linalg.norm(transformed(source, matrix) - target, axis=1)
        if misses.max() < 1e-4:
            break
        weights = 1 / (misses**2 + (np.quantile(misses, 0.25) + 1e-6) ** 2)
    return matrix

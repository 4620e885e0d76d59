"""A rig that was read from the scene."""

from __future__ import annotations

import os
from dataclasses import dataclass

import numpy as np

from invrig_core.errors import InvRigError
from invrig_core.formats.rigs.npz import save_rig
from invrig_core.model.rig import Rig

from ..scene.curve_inputs import why_not_keyable
from ..scene.guards import borrowed
from ..scene.meshes import history_of, label_of, points_of
from ..scene.nodes import Node, require_alive
from .controls import Controls
from .discovery import Candidates, find_candidates, responses
from .posing import fit_similarity, posed_face

_SAME = 2e-4  # cm


@dataclass(frozen=True)
class Wiring:
    """What ties a model to the scene. `probes` are poses, each with the points that the scene gave."""

    candidates: Candidates
    controls: Controls
    others: Controls
    probes: list[tuple[np.ndarray, np.ndarray]]
    responses: np.ndarray
    synonyms: dict[str, int]
    """Targets' names, for the controllers that simply turn them on."""

    @property
    def nodes(self) -> list[Node]:
        return [self.candidates.mesh, *(channel.node for channel in self.controls.channels)]


@dataclass(frozen=True, eq=False)
class SceneRig:
    """`model` is the core's Rig, in the mesh's own space. `gap_mm` is its worst vertex at random poses."""

    model: Rig
    gap_mm: float
    warnings: tuple[str, ...]
    wiring: Wiring

    @property
    def mesh(self) -> str:
        """The mesh's name now, also after a rename."""
        return label_of(self.wiring.candidates.mesh)

    @property
    def exists(self) -> bool:
        """False once the mesh or a control is deleted, or another scene is opened."""
        return all(node.exists for node in self.wiring.nodes)

    @property
    def controllers(self) -> list[str]:
        return list(self.model.controllers)

    @property
    def channels(self) -> dict[str, str]:
        """The `node.attribute` of each controller. The halves of a two-sided control share one."""
        controls = self.wiring.controls
        return {name: controls.channels[owner].name for name, owner in zip(controls.names, controls.owners)}

    def held(self) -> dict[str, str]:
        """The controllers that cannot be keyed now, each with the reason."""
        require_alive(self.wiring.nodes)
        controls = self.wiring.controls
        reasons = [why_not_keyable(channel) for channel in controls.channels]
        return {
            name: reasons[owner] for name, owner in zip(controls.names, controls.owners) if reasons[owner]
        }

    def is_current(self) -> bool:
        """Whether the scene still agrees with the model. It costs about a dozen mesh reads."""
        wiring = self.wiring
        try:
            if (
                not self.exists
                or find_candidates(wiring.candidates.mesh, list(wiring.candidates.asked)) != wiring.candidates
            ):
                return False
        except InvRigError:
            return False
        if not np.allclose(
            responses(wiring.candidates), wiring.responses, rtol=1e-5, atol=1e-5, equal_nan=True
        ):
            return False
        with posed_face(wiring.candidates, wiring.controls, wiring.others) as face:
            return all(_same(face.points(pose), points) for pose, points in wiring.probes)

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write the .npz that `invrig solve` reads."""
        save_rig(self.model, path)

    def __repr__(self) -> str:
        return f"<SceneRig {self.mesh}: {len(self.controllers)} controllers, gap {self.gap_mm:.3g} mm>"


def _same(points: np.ndarray, earlier: np.ndarray) -> bool:
    return points.shape == earlier.shape and bool(np.abs(points - earlier).max() <= _SAME)


def placement_of(rig: SceneRig) -> np.ndarray:
    """The matrix that takes the model to where the face is in the world now, by transform and by skin."""
    mesh, controls = rig.wiring.candidates.mesh, rig.wiring.controls
    if abs(np.linalg.det(mesh.matrix())) < 1e-18:
        raise InvRigError(f"{rig.mesh}: it is scaled to nothing")
    if not history_of(mesh, "skinCluster"):
        return mesh.matrix()
    with borrowed(controls.channels) as setter:
        setter.set(controls.rests)
        return mesh.matrix() @ fit_similarity(rig.model.neutral, points_of(mesh))

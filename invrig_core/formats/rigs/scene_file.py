"""A rig in a glTF or USD file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...errors import InvRigError
from ...messages import Message, listed
from ..gltf import meshes as gltf
from ..gltf.document import Document
from ..meshes.loading import is_gltf
from ..scenes import SceneMesh, choose_meshes
from ..space import Space
from ..usd import stage as usd
from ..usd.meshes import stage_meshes
from . import morphs
from .naming import Options
from .target_names import target_names


def is_scene(path: Path) -> bool:
    return is_gltf(path) or is_usd(path)


def is_usd(path: Path) -> bool:
    return path.suffix.lower() in usd.SUFFIXES


class SceneFile:
    """`content` is the glTF document or the USD stage, and `names` has those of each mesh's targets."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.meshes: Sequence[SceneMesh]
        self._warnings: list[Message] = []
        if is_gltf(path):
            self.content = Document(path)
            self.meshes, self._space = gltf.scene_meshes(self.content), gltf.SPACE
        else:
            self.content = usd.open_stage(path)
            with usd.library_errors(path):
                self.meshes, self._space = (
                    stage_meshes(self.content, path),
                    usd.stage_space(self.content, path),
                )
                self._warnings = usd.missing_warnings(self.content, path)
        self.names = dict(zip(self.meshes, target_names(self.meshes)))

    def read(self, wanted: Sequence[str], space: Space, options: Options) -> morphs.MorphRig:
        if not (morphed := [mesh.name for mesh in self.meshes if mesh.channels]):
            if self._warnings:
                raise InvRigError(f"{self._warnings[0]} What is left has no blend shapes")
            what = "morph targets" if is_gltf(self.path) else "UsdSkel blend shapes"
            raise InvRigError(f"{self.path}: it is no rig: it has no {what}; export it with its blend shapes")
        meshes = choose_meshes(self.meshes, wanted, self.path)
        if not any(mesh.channels for mesh in meshes):
            raise InvRigError(
                f"{self.path}: {meshes[0].name} has no blend shapes; choose among {listed(morphed)}"
            )
        names = [self.names[mesh] for mesh in meshes]
        read = morphs.read_rig(meshes, names, space.otherwise(self._space), self.path, options)
        return replace(read, rig=replace(read.rig, warnings=(*self._warnings, *read.rig.warnings)))

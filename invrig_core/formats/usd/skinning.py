"""Where a skeleton puts a mesh, and how far its animation has each blend shape on."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InvRigError


class Skin:
    """A mesh's binding to a skeleton, as UsdSkel evaluates it."""

    def __init__(self, cache: Any, skinning: Any, skeleton: Any, source: str) -> None:
        self._cache = cache  # owns what the queries point to
        self._skinning, self._skeleton, self._source = skinning, cache.GetSkelQuery(skeleton), source
        self._animation = self._skeleton.GetAnimQuery()
        self.has_joints = bool(skinning.HasJointInfluences())

    @classmethod
    def of(cls, prim: Any, path: Path) -> Skin | None:
        """None where no viewer would deform the mesh: it has no skeleton, or no SkelRoot above it."""
        from pxr import Usd, UsdSkel

        root, skeleton = UsdSkel.Root.Find(prim), UsdSkel.BindingAPI(prim).GetInheritedSkeleton()
        if not root or not skeleton:
            return None
        cache = UsdSkel.Cache()
        cache.Populate(root, Usd.TraverseInstanceProxies())
        skinning = cache.GetSkinningQuery(prim)
        return cls(cache, skinning, skeleton, f"{path}: {prim.GetPath()}") if skinning else None

    def times(self) -> set[float]:
        if not self._animation:
            return set()
        joints = self._animation.GetJointTransformTimeSamples() if self.has_joints else ()
        return {*self._animation.GetBlendShapeWeightTimeSamples(), *joints}

    def weights(self, time: Any) -> dict[str, float]:
        if not self._animation:
            return {}
        return dict(
            zip(self._animation.GetBlendShapeOrder(), self._animation.ComputeBlendShapeWeights(time) or ())
        )

    def skinned(self, points: np.ndarray, time: Any, at_rest: bool = False) -> np.ndarray:
        """The points in world space."""
        from pxr import Gf, UsdGeom, Vt

        skeleton, result = self._skeleton.GetSkeleton(), Vt.Vec3fArray.FromNumpy(points.astype(np.float32))
        if at_rest:
            binds, rests = (
                skeleton.GetBindTransformsAttr().Get(),
                self._skeleton.ComputeJointSkelTransforms(time, True),
            )
            pairs = zip(binds or (), rests or ())
            joints = Vt.Matrix4dArray([Gf.Matrix4d(bind).GetInverse() * rest for bind, rest in pairs])
        else:
            joints = self._skeleton.ComputeSkinningTransforms(time)
        if not joints or not self._skinning.ComputeSkinnedPoints(joints, result, time):
            raise InvRigError(
                f"{self._source}: its skeleton cannot be evaluated; export it with its points baked"
            )
        matrix = np.array(UsdGeom.Xformable(skeleton).ComputeLocalToWorldTransform(time))
        return np.array(result) @ matrix[:3, :3] + matrix[3, :3]

    def rest_matrices(self, points: np.ndarray, time: Any) -> np.ndarray:
        """(vertices, 4, 3). At one pose, skinning is affine in each vertex, so four probes tell it."""
        step = max(float(np.abs(points).max()), 1.0)
        origins = self.skinned(np.zeros_like(points), time, True)
        axes = (self.skinned(np.zeros_like(points) + axis, time, True) for axis in step * np.eye(3))
        return np.stack([*((each - origins) / step for each in axes), origins], axis=1)


def is_bound(prim: Any) -> bool:
    """Whether the mesh, or a prim above it, names a skeleton."""
    while prim:
        if prim.HasRelationship("skel:skeleton") and prim.GetRelationship("skel:skeleton").GetTargets():
            return True
        prim = prim.GetParent()
    return False

"""Masks from selected components."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from maya import cmds
from maya.api import OpenMaya as om

from invrig_core.errors import InvRigError

from .meshes import find_mesh, vertex_count
from .scene_rig import SceneRig


def selection_mask(rig: SceneRig, components: Sequence[str] | None = None) -> np.ndarray:
    """Weights (vertices,) of the selection with its soft falloff and symmetry, or of the named components.

    They may be vertices, edges or faces, of the face or of a scan with the same vertices.
    """
    if components is None:
        rich = om.MGlobal.getRichSelection()
        selections = [rich.getSelection(), rich.getSymmetry()]
    else:
        selections = [_listed(components)]
    mask = np.zeros(rig.model.vertex_count)
    for mesh, vertices, weights in (each for selection in selections for each in _vertices(selection)):
        if (count := vertex_count(find_mesh(mesh))) != len(mask):
            raise InvRigError(f"mask: {mesh} has {count} vertices, but the rig has {len(mask)}")
        mask[vertices] = np.maximum(mask[vertices], weights)
    if not mask.any():
        raise InvRigError(f"mask: no vertices are selected; select those of {rig.mesh} that should count")
    return mask


def _listed(components: Sequence[str]) -> om.MSelectionList:
    selection = om.MSelectionList()
    for name in components:
        try:
            selection.add(name)
        except RuntimeError:
            raise InvRigError(f"mask: there is no {name} in the scene") from None
    return selection


def _vertices(selection: om.MSelectionList) -> Iterator[tuple[str, list[int], list[float]]]:
    for index in range(selection.length()):
        if not selection.getDependNode(index).hasFn(om.MFn.kMesh):
            continue
        path, component = selection.getComponent(index)
        if component.isNull():
            continue
        if not component.hasFn(om.MFn.kMeshVertComponent):
            names = cmds.polyListComponentConversion(*selection.getSelectionStrings(index), toVertex=True)
            yield from _vertices(_listed(names or []))
            continue
        about = om.MFnSingleIndexedComponent(component)
        vertices = list(about.getElements())
        weights = [about.weight(i).influence if about.hasWeights else 1.0 for i in range(len(vertices))]
        yield path.partialPathName(), vertices, weights

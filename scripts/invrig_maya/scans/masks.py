"""Which vertices count, from wherever the user says so."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from invrig_core.errors import InvRigError
from invrig_core.formats.masks import load_mask

from ..rig.scene_rig import SceneRig
from ..scene.selection import vertex_weights
from .files import is_in_scene


def selection_mask(rig: SceneRig, components: Sequence[str] | None = None) -> np.ndarray:
    """Weights (vertices,) of the selection with its soft falloff, or of the named components.

    They may be vertices, edges or faces, of the face or of a scan with the same vertices.
    """
    mask = vertex_weights(components, rig.model.vertex_count)
    if not mask.any():
        raise InvRigError(f"mask: no vertices are selected; select those of {rig.mesh} that should count")
    return mask


def mask_weights(rig: SceneRig, mask: Any) -> np.ndarray | None:
    if mask is None:
        return None
    if isinstance(mask, str) and mask == "selection":
        return selection_mask(rig)
    if isinstance(mask, str) and mask.endswith("]"):
        return selection_mask(rig, mask.split())
    if isinstance(mask, (str, os.PathLike)):
        return load_mask(mask, rig.model.vertex_count)
    return selection_mask(rig, mask) if is_in_scene(mask) else np.asarray(mask)

"""A take as it was found: its scans, and where they lie in the world."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from invrig_core.model.scans import Scans
from invrig_core.progress import Progress, report

from ..rig.scene_rig import SceneRig, placement_of
from ..scene.guards import visiting_frames
from ..scene.meshes import transformed


class PlacedPoints(NamedTuple):
    """`frame` is when it was recorded, if it is part of the take."""

    points: np.ndarray
    to_world: np.ndarray
    frame: int | None = None


class Take(NamedTuple):
    """`to_world` has a matrix for each scan. `space` is the one that suits them."""

    scans: Scans
    to_world: np.ndarray
    space: str
    neutral: PlacedPoints | None


def unplaced(scans: Scans) -> np.ndarray:
    return np.broadcast_to(np.eye(4), (len(scans), 4, 4))


def face_placements(rig: SceneRig, frames: np.ndarray, progress: Progress | None) -> np.ndarray:
    matrices = []
    with visiting_frames() as go_to:
        for index, frame in enumerate(frames.tolist()):
            report(progress, index, len(frames))
            go_to(frame)
            matrices.append(placement_of(rig))
    return np.array(matrices)


def fits_in_world(rig: SceneRig, first: PlacedPoints, vertices: np.ndarray) -> bool:
    """Whether the points were placed onto their vertices, rather than set aside or left as they came in."""
    face, seen = face_placements(rig, np.array([first.frame]), None)[0], np.isfinite(first.points).all(axis=1)
    if not seen.any():
        return False
    candidates = (first.points[seen], transformed(first.points[seen], np.linalg.inv(face) @ first.to_world))
    own, world = (np.linalg.norm(each - vertices[seen]) for each in candidates)
    return bool(world < own / 2)

"""The demo's picture: scans above the solved rig, and the solved curves."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import TriMesh
from matplotlib.tri import Triangulation

_LIGHT = np.array([-0.35, 0.45, 0.82])
_TURN = np.radians(9)


def draw_head(axes: Axes, points: np.ndarray, triangles: np.ndarray, colours: np.ndarray) -> None:
    """A shaded mesh, turned a little to show its profile."""
    cos, sin = np.cos(_TURN), np.sin(_TURN)
    points = points @ np.array([[cos, 0, -sin], [0, 1, 0], [sin, 0, cos]])
    corners = points[triangles]
    normals = np.zeros_like(points)
    areas = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    np.add.at(normals, triangles, areas[:, None])
    lit = (normals @ _LIGHT / np.linalg.norm(normals, axis=1)).clip(0, 1)
    far_to_near = triangles[np.argsort(corners[..., 2].mean(axis=1))]
    mesh = Triangulation(points[:, 0], points[:, 1], far_to_near)
    axes.add_collection(TriMesh(mesh, facecolors=colours * (0.45 + 0.55 * lit[:, None])))
    axes.set(xlim=(-7.6, 8.0), ylim=(-12.0, 11.0), aspect="equal", xticks=[], yticks=[], frame_on=False)

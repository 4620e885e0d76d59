"""Meshes, and the nodes that make them."""

from typing import NamedTuple

import numpy as np

from .attributes import Attribute as A
from .nodetypes import node_type
from .rigging.transforms import dag_matrix


class Geometry(NamedTuple):
    points: np.ndarray
    faces: list

    def moved_to(self, points):
        return Geometry(np.asarray(points, dtype=np.float32), self.faces)


def vertices_in(components):
    spans = (component.partition("[")[2][:-1].split(":") for component in components or ())
    return [vertex for span in spans for vertex in range(int(span[0]), int(span[-1]) + 1)]


def _mesh(node, path):
    if not path.startswith(("outMesh", "worldMesh")):
        return dag_matrix(node, path)
    geometry = node.get("inMesh") or node.data.get("geometry")
    if geometry is None or not node.data.get("tweaks"):
        return geometry
    points = geometry.points.copy()
    for vertex, offset in node.data["tweaks"].items():
        points[int(vertex)] += offset
    return geometry.moved_to(points)


node_type(
    "mesh",
    A("inMesh", "i", "data"),
    A("outMesh", "o", "data", output=True),
    A("worldMesh", "w", "data", multi=True, output=True),
    base="shape",
    compute=_mesh,
)


def _cube(*_):
    points = [(x, y, z) for y, z in ((-1, 1), (1, 1), (1, -1), (-1, -1)) for x in (-1, 1)]
    faces = [[0, 1, 3, 2], [2, 3, 5, 4], [4, 5, 7, 6], [6, 7, 1, 0], [1, 7, 5, 3], [6, 0, 2, 4]]
    return Geometry(np.array(points, dtype=np.float32) / 2, faces)


def _sphere(*_):
    up, around = np.meshgrid(np.arange(1, 20) * np.pi / 20, np.arange(1, 21) * np.pi / 10, indexing="ij")
    rings = np.stack([np.sin(up) * np.cos(around), -np.cos(up), -np.sin(up) * np.sin(around)], axis=2)
    faces = [
        [r + i, r + (i + 1) % 20, r + 20 + (i + 1) % 20, r + 20 + i]
        for r in range(0, 360, 20)
        for i in range(20)
    ]
    faces += [[(i + 1) % 20, i, 380] for i in range(20)] + [
        [360 + i, 360 + (i + 1) % 20, 381] for i in range(20)
    ]
    return Geometry(np.vstack([rings.reshape(-1, 3), [(0, -1, 0), (0, 1, 0)]]).astype(np.float32), faces)


node_type("polyCube", A("output", "out", "data", output=True), compute=_cube)
node_type("polySphere", A("output", "out", "data", output=True), compute=_sphere)

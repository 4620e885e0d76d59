"""The tree of nodes: their names, and where they put a mesh. Matrices multiply rows from the right."""

from __future__ import annotations

import unicodedata
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from .accessors import count_of, read_accessor
from .document import Document, whole

_LONGEST_NAME, _DEEPEST_PATH = 200, 32


class Place(NamedTuple):
    names: tuple[str, ...]
    """Of the node and those above it, where they have one."""
    matrix: np.ndarray
    root: int


def clean_name(name: Any) -> str:
    text = unicodedata.normalize("NFC", name[:_LONGEST_NAME]) if isinstance(name, str) else ""
    return "".join(filter(str.isprintable, text)).strip()


def place_nodes(document: Document) -> dict[int, Place]:
    nodes = document.json.get("nodes", [])
    children = [whole(child) for node in nodes for child in node.get("children", ())]
    roots = set(range(len(nodes))).difference(children)
    waiting = [(root, Place((), np.eye(4), root)) for root in roots]
    places: dict[int, Place] = {}
    while waiting and waiting[-1][0] not in places:
        index, above = waiting.pop()
        node = document.item("nodes", index)
        names = tuple(filter(None, (*above.names[-_DEEPEST_PATH:], clean_name(node.get("name")))))
        places[index] = Place(names, _local_matrix(node) @ above.matrix, above.root)
        waiting += [(whole(child), places[index]) for child in node.get("children", ())]
    if waiting or len(places) < len(nodes):
        raise document.damaged("its nodes do not form a tree")
    return places


def _local_matrix(node: dict[str, Any]) -> np.ndarray:
    if "matrix" in node:
        return np.array(node["matrix"], dtype=float).reshape(4, 4)
    matrix = np.eye(4)
    if "rotation" in node:
        matrix[:3, :3] = Rotation.from_quat(np.array(node["rotation"], dtype=float).reshape(4)).as_matrix().T
    matrix[:3] *= np.array(node.get("scale", (1, 1, 1)), dtype=float).reshape(3, 1)
    matrix[3, :3] = np.array(node.get("translation", (0, 0, 0)), dtype=float).reshape(3)
    return matrix


def joint_matrices(document: Document, skin_index: Any, places: dict[int, Place]) -> np.ndarray:
    """(joints, 4, 4), from a skinned mesh's own space to the world."""
    skin = document.item("skins", skin_index)
    matrices = np.array([places[whole(joint)].matrix for joint in skin["joints"]])
    if "inverseBindMatrices" not in skin:
        return matrices
    unbind = read_accessor(document, skin["inverseBindMatrices"], "MAT4").reshape(-1, 4, 4)
    if len(unbind) < len(matrices):
        raise document.damaged("a skin has more joints than bind matrices")
    return unbind[: len(matrices)] @ matrices


def skinning(document: Document, attributes: dict[str, Any], joints: np.ndarray) -> np.ndarray:
    """(vertices, 4, 4): each vertex's blend of the joints' matrices."""
    count = count_of(document, attributes["POSITION"])
    matrices, total = np.zeros((count, 4, 4)), np.zeros(count)
    for name in (name for name in attributes if name.startswith("JOINTS_")):
        indices = read_accessor(document, attributes[name], "VEC4", count)
        weights = read_accessor(document, attributes[name.replace("JOINTS", "WEIGHTS")], "VEC4", count)
        indices[weights == 0] = 0
        if not ((indices >= 0) & (indices < len(joints))).all():
            raise document.damaged("a vertex follows a joint that its skin does not have")
        for joint, weight in zip(indices.astype(int).T, weights.T):
            matrices += weight[:, None, None] * joints[joint]
        total += weights.sum(axis=1)
    matrices[total == 0], total[total == 0] = np.eye(4), 1
    return matrices / total[:, None, None]  # quantised weights only nearly sum to 1

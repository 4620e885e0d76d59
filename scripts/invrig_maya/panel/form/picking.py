"""Nodes and files that the artist points at."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from invrig_core.errors import InvRigError
from invrig_core.formats.scans.sequences import find_sequence

from ...rig.scene_rig import SceneRig
from ...scene.host.windows import browse_for_file
from ...scene.locators import is_locator_group
from ...scene.meshes import fed_meshes, find_mesh, history_of, label_of, vertex_count
from ...scene.nodes import Node, find, selected_names
from .values import Form, names_a_file, names_in, path_in

_NODE_FIELDS = ("mesh", "scan_meshes", "head", "actor_neutral", "landmarks")


class Names:
    """Keeps the names in a form true while their nodes are renamed or reparented."""

    def __init__(self) -> None:
        self._nodes: dict[str, Node] = {}

    def follow(self, form: Form) -> Form:
        known, self._nodes = self._nodes, {}
        changes: dict[str, Any] = {}
        for field in _NODE_FIELDS:
            is_file = field in ("actor_neutral", "landmarks") and names_a_file(getattr(form, field))
            names = [] if is_file else names_in(getattr(form, field))
            followed = [self._name_now(name, known.get(name)) for name in names]
            if followed != names:
                changes[field] = " ".join(followed)
        return replace(form, **changes)

    def _name_now(self, name: str, node: Node | None) -> str:
        if node is None or not node.exists:
            if len(find(name)) != 1 or set(name) & set("*?"):
                return name
            node = Node.named(name)
        self._nodes[node.name] = node
        return node.name

    @property
    def present(self) -> frozenset[str]:
        """The names that had a node at the last `follow`."""
        return frozenset(self._nodes)


def selected_nodes(what: str) -> list[str]:
    names = selected_names()
    if not names:
        raise InvRigError(f"nothing is selected. Select {what}, then click Use Selected")
    return [Node.named(name).name for name in names]


def selected_meshes(what: str) -> list[str]:
    """Or groups of locators."""
    names = selected_nodes(what)
    return list(
        dict.fromkeys(each if is_locator_group(each) else label_of(find_mesh(each)) for each in names)
    )


def in_frame_order(meshes: list[str]) -> list[str]:
    """A marquee selects in no order; scan2 comes before scan10."""
    return sorted(meshes, key=lambda name: re.sub(r"[0-9]+", lambda number: number[0].zfill(12), name))


def likely_scan(rig: SceneRig) -> str:
    """The only other mesh that has the face's vertices, can move, and is no part of the rig; or nothing."""
    face = find_mesh(rig.mesh)
    own = {face, *history_of(face, "mesh")}

    def is_likely(mesh: Node) -> bool:
        if mesh in own:
            return False
        try:
            return vertex_count(mesh) == rig.model.vertex_count and face not in history_of(mesh, "mesh")
        except InvRigError:
            return False

    found = list(filter(is_likely, fed_meshes()))
    return label_of(found[0]) if len(found) == 1 else ""


def choose_file(caption: str, kinds: str, near: str, *, to_write: bool = False) -> str:
    """Starts in the folder of the typed path `near`."""
    return browse_for_file(caption, kinds, path_in(near).parent, to_write)


def sequence_of(file: str) -> str:
    """The scan.####.obj pattern of the take that `file` is one frame of; else `file`."""
    path = Path(file)
    best, most = file, 1
    numbers = (
        re.finditer(r"(?<=[._])-[0-9]+|[0-9]+", path.stem) if path.suffix.lower() in (".obj", ".ply") else ()
    )
    for number in reversed(list(numbers)):
        pattern = path.with_name(
            path.name[: number.start()] + "#" * len(number[0]) + path.name[number.end() :]
        )
        try:
            count = len(find_sequence(pattern))
        except (InvRigError, OSError):
            continue
        if count > most:
            best, most = pattern.as_posix(), count
    return best

"""Commands that make, find and select nodes."""

import re
from fnmatch import fnmatchcase

from ..geometry import vertices_in
from ..graph import TYPES, scene
from ..registry import command

_COMPONENT = re.compile(r"(.*)\.(vtx|f)\[[\d:]+\]")


def flat(names):
    return [each for name in names for each in (flat(name) if isinstance(name, (list, tuple)) else [name])]


def shape_of(name):
    node = scene.node(name)
    return (
        node
        if node.is_a("shape")
        else next(n for n in node.children if n.is_a("shape") and not n.get("intermediateObject"))
    )


def item_of(name):
    """(node, None), or (mesh, (kind, indices)) for components."""
    match = _COMPONENT.fullmatch(name)
    return (shape_of(match[1]), (match[2], vertices_in([name]))) if match else (scene.node(name), None)


@command
def createNode(type_name, *, name=None, parent=None, skipSelect=False):
    node = scene.create(type_name, name, parent and scene.node(parent))
    if not skipSelect:
        scene.assign(scene, "selection", [(node, None)])
    return node.unique_name


@command
def delete(*names):
    for node in [scene.node(name) for name in flat(names)]:
        if node.referenced or node.node_locked:
            raise RuntimeError(f"Cannot delete locked or referenced node {node.name}")
        scene.delete(node)


@command
def rename(old, new):
    node = scene.node(old)
    for child in list(node.children):
        if child.is_a("shape") and child.name.startswith(node.name):
            scene.rename(child, new + child.name.removeprefix(node.name))
    scene.rename(node, new)
    return node.unique_name


@command
def lockNode(name, *, lock=True):
    scene.assign(scene.node(name), "node_locked", lock)


@command
def objExists(name):
    try:
        if _COMPONENT.fullmatch(name):
            return bool(item_of(name))
        return bool(scene.plug(name) if "." in name else scene.find(name))
    except (ValueError, StopIteration):
        return False


@command
def nodeType(name):
    return scene.node(name.partition(".")[0]).type.name


def _matching(pattern):
    if not re.fullmatch(r"[\w:|*?]+", pattern):
        raise RuntimeError(f"Syntax error: unexpected text in {pattern!r}")
    if not set(pattern) & set("*?"):
        return scene.find(pattern)
    return [
        n for n in scene.nodes if fnmatchcase(n.name, pattern) and n.name.count(":") == pattern.count(":")
    ]


@command
def ls(*names, selection=False, type=None, long=False, objectsOnly=False):
    """With no names, which an empty list also is, it lists the whole scene."""
    items = [(node, None) for name in flat(names) for node in _matching(name)]
    if not flat(names):
        items = (
            [each for each in scene.selection if each[0].alive]
            if selection
            else [(n, None) for n in scene.nodes]
        )
    if type is not None:
        if unknown := set(flat([type])) - set(TYPES):
            raise RuntimeError(f"Unknown object type: {unknown}")
        items = [each for each in items if any(map(each[0].is_a, flat([type])))]
    listed = []
    for node, component in items:
        owner = node.parent if component and not objectsOnly else node
        name = owner.full_name if long else owner.unique_name
        listed += [name] if owner is node else [f"{name}.{component[0]}[{index}]" for index in component[1]]
    return list(dict.fromkeys(listed))


@command
def select(*names, clear=False, replace=True):
    scene.assign(scene, "selection", [] if clear else [item_of(name) for name in flat(names)])


@command
def softSelect(*, query, softSelectEnabled):
    return int(bool(scene.soft_weights))


@command
def listRelatives(
    name, *, shapes=False, parent=False, children=True, noIntermediate=False, fullPath=False, path=False
):
    node = scene.node(name)
    found = [each for each in ([node.parent] if parent else node.children) if each is not None]
    found = [
        n
        for n in found
        if (not shapes or n.is_a("shape")) and not (noIntermediate and n.get("intermediateObject"))
    ]
    return [n.full_name if fullPath else n.unique_name if path else n.name for n in found] or None


@command
def listHistory(name):
    seen, waiting = {}, [scene.node(name)]
    while waiting:
        node = waiting.pop()
        if node not in seen:
            seen[node] = None
            waiting += [
                source for path, (source, _) in node.inputs.items() if node.attribute(path).kind != "message"
            ]
    return [node.unique_name for node in seen]


@command
def listConnections(name, *, source=True, destination=True, plugs=False, type=None):
    node, only = scene.plug(name) if "." in name else (scene.node(name), None)
    ends = [end for path, end in node.inputs.items() if source and only in (None, path)]
    ends += [end for path, own in node.outputs.items() for end in own if destination and only in (None, path)]
    ends = [(other, path) for other, path in ends if type is None or other.is_a(type)]
    if plugs:
        return [f"{other.unique_name}.{other.alias_of(path)}" for other, path in ends] or None
    return [(other.parent if other.is_a("shape") else other).unique_name for other, _ in ends] or None


@command
def polyListComponentConversion(*names, toVertex):
    converted = []
    for mesh, (kind, indices) in map(item_of, flat(names)):
        faces = mesh.get("outMesh").faces
        vertices = (
            indices if kind == "vtx" else sorted({vertex for index in indices for vertex in faces[index]})
        )
        converted += [f"{mesh.parent.unique_name}.vtx[{vertex}]" for vertex in vertices]
    return converted

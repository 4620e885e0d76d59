"""The meshes, deformers and keys of a Maya ASCII file. Everything else is skipped, and no script is run."""

import re

import numpy as np

from .attributes import REAL, Attribute
from .geometry import Geometry
from .graph import TYPES, scene
from .nodetypes import add_keys

_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"|//[^\n]*|;|[^\s;,{}"]+')
_LENGTHS = {"millimeter": "mm", "centimeter": "cm", "meter": "m", "inch": "in"}
_WORDS = {"yes": True, "on": True, "no": False, "off": False}


def _statements(text):
    words = []
    for token in _TOKEN.findall(text):
        if token == ";":
            yield words
            words = []
        elif not token.startswith("//"):
            words.append(token)


def _flag(words, name):
    return words[words.index(name) + 1].strip('"') if name in words else None


def load(text, namespace):
    assert not namespace, "reference a scene that the stand-in saved"
    node, meshes = None, {}
    for verb, *words in filter(None, _statements(text)):
        if verb == "currentUnit":
            scene.length_unit, scene.time_unit = _LENGTHS[_flag(words, "-l")], _flag(words, "-t")
        elif verb == "createNode":
            parent = _flag(words, "-p")
            type_name = words[0] if words[0] in TYPES else "shape" if parent else "unknown"
            node = scene.create(type_name, _flag(words, "-n"), parent and scene.node(parent))
        elif verb == "select":
            node = next(iter(scene.find(words[-1])), None)
        elif verb == "setAttr" and node:
            _set(node, words, meshes)
        elif verb == "connectAttr":
            _connect(*(word.strip('"') for word in words if word.startswith('"')))
    for mesh, parts in meshes.items():
        _assemble(mesh, parts)


def _set(node, words, meshes):
    start = next(index for index, word in enumerate(words) if word.startswith('"'))
    path, kind, values = words[start].strip('".'), _flag(words, "-type"), words[start + 1 :]
    values = [value.strip('"') for value in values[2 * bool(kind) :]]
    name, first = re.fullmatch(r"(.*?)(?:\[(\d+)(?::\d+)?\])?", path).groups()
    if not values:
        return
    if node.is_a("time") and path == "o":
        scene.seconds = float(values[0]) / scene.rate
    elif node.is_a("mesh") and name in ("vt", "pt", "ed", "fc"):
        meshes.setdefault(node, {}).setdefault(name, []).append((int(first or 0), values))
    elif node.is_a("animCurve") and name == "ktv":
        per_second, unit = (
            scene.rate if node.type.follows_time else 1,
            scene.unit_of(node.attribute("output").kind),
        )
        pairs = np.array(values, dtype=float).reshape(-1, 2).tolist()
        add_keys(node, [(x / per_second, y * unit, "auto") for x, y in pairs])
    elif path == "aal":
        values = values[len(values) % 2 :]  # since Maya 2025 a count comes first
        node.aliases = {alias: node.resolve(plug) for alias, plug in zip(values[::2], values[1::2])}
    elif node.is_a("skinCluster") and (rows := re.fullmatch(r"wl\[(\d+)(?::\d+)?\]\.w", path)):
        _set_skin_rows(node, int(rows[1]), iter(values))
    elif first is not None and kind is None and node.resolve(f"{name}[0]"):
        for index, value in enumerate(values, int(first)):
            _put(node, node.resolve(f"{name}[{index}]"), None, [value])
    elif node.resolve(path):
        _put(node, node.resolve(path), kind, values)


def _set_skin_rows(node, first, values):
    for vertex, count in enumerate(values, first):
        for _ in range(int(count)):
            node.put(f"weightList[{vertex}].weights[{next(values)}]", float(next(values)))


def _put(node, path, kind, values):
    attribute = node.attribute(path)
    if kind == "pointArray":
        node.put(path, np.array(values[1:], dtype=float).reshape(-1, 4).tolist())
    elif kind == "componentList":
        node.put(path, values[1:])
    elif kind == "matrix":
        node.put(path, np.array(values, dtype=float).reshape(4, 4))
    elif attribute.children:
        for child, value in zip(node.child_paths(path), values):
            _put(node, child, None, [value])
    elif attribute.kind in REAL:
        node.put(path, float(values[0]) * scene.unit_of(attribute.kind))
    elif attribute.kind in ("bool", "enum"):
        node.put(path, _WORDS[values[0]] if values[0] in _WORDS else int(values[0]))


def _connect(*names):
    ends = []
    for name in names:
        owner, _, attribute = name.partition(".")
        node = next(iter(scene.find(owner)), None)
        if node and node.is_a("unknown") and re.fullmatch(r"\w+(\[\d+\])?", attribute):
            leaf = attribute.partition("[")[0]
            node.table.setdefault(leaf, Attribute(leaf, multi="[" in attribute))
        path = node and node.resolve(attribute)
        if not path or node.attribute(path).kind == "message":
            return
        ends.append((node, f"{path}[0]" if node.attribute(path).multi and not path.endswith("]") else path))
    scene.connect(*ends)


def _rows(parts, name):
    for first, values in parts.get(name, ()):
        yield from enumerate(np.array(values, dtype=float).reshape(-1, 3), first)


def _assemble(mesh, parts):
    unit = scene.unit_of("doubleLinear")
    mesh.data["tweaks"] = {vertex: offset * unit for vertex, offset in _rows(parts, "pt")}
    edges = {index: row.astype(int).tolist() for index, row in _rows(parts, "ed")}
    words = [word for _, values in parts.get("fc", ()) for word in values]
    loops = [words[i + 2 : i + 2 + int(words[i + 1])] for i, word in enumerate(words) if word == "f"]
    faces = [[edges[e][0] if e >= 0 else edges[-e - 1][1] for e in map(int, loop)] for loop in loops]
    if points := [row for _, row in _rows(parts, "vt")]:
        mesh.data["geometry"] = Geometry((np.array(points) * unit).astype(np.float32), faces)
    mesh.changed()

"""The rig and the keys of a Maya ASCII file. Nodes that are not modelled pass through; no script is run."""

import re
import sys

import numpy as np

from .animation import add_keys, keys_of, set_keys, tangent_of
from .attributes import REAL, Attribute, table_of
from .geometry import Geometry
from .graph import TYPES, scene
from .rigging.unmodelled import UNMODELLED

_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"|//[^\n]*|;|[^\s;,{}"]+')
_LENGTHS = {"millimeter": "mm", "centimeter": "cm", "meter": "m", "inch": "in"}
_WORDS = {"yes": True, "on": True, "no": False, "off": False, "true": True, "false": False}
_KINDS = {"short": "long", "byte": "long", "floatLinear": "doubleLinear", "floatAngle": "doubleAngle"}
_LIMITS = {"-min": "Min", "-max": "Max", "-smn": "SoftMin", "-smx": "SoftMax"}
_TANGENTS = {"2": "linear", "3": "flat", "5": "step"}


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
    sys.setrecursionlimit(
        max(sys.getrecursionlimit(), 5000)
    )  # evaluation goes as deep as a character's graph
    node, meshes, locks = None, {}, []
    for verb, *words in filter(None, _statements(text)):
        if verb == "currentUnit" and not namespace:
            scene.length_unit, scene.time_unit = _LENGTHS[_flag(words, "-l")], _flag(words, "-t")
        elif verb == "createNode":
            node = _create(words[0], _flag(words, "-n"), _flag(words, "-p"), namespace)
        elif verb == "select":
            node = next(iter(scene.find(_within(namespace, words[-1]))), None)
        elif verb == "addAttr" and node:
            _add(node, words)
        elif verb == "setAttr" and node:
            _set_states(node, words, locks)
            _set(node, words, meshes)
        elif verb == "connectAttr":
            _connect(*(_within(namespace, word.strip('"')) for word in words if word.startswith('"')))
    for mesh, parts in meshes.items():
        _assemble(mesh, parts)
    for node, path in locks:
        node.locked.add(path)


def _within(namespace, name):
    """A name or path of a referenced file. Those that start with a colon are shared."""
    return "|".join(part if part[:1] in ("", ":") else namespace + part for part in name.split("|"))


def _create(type_name, name, parent, namespace):
    known = type_name if type_name in TYPES else "unknownDag" if parent else "unknown"
    node = scene.create(known, name and namespace + name, parent and scene.node(_within(namespace, parent)))
    node.referenced = bool(namespace)
    if known in UNMODELLED:
        scene.passed_through[node.full_name] = type_name
    return node


def _add(node, words):
    name, kind = (
        _flag(words, "-ln") or _flag(words, "-sn"),
        _flag(words, "-at") or _flag(words, "-dt") or "double",
    )
    parent = node.table.get(_flag(words, "-p"))
    if name == "attributeAliasList" or ("-p" in words and not parent):
        return
    kind = _KINDS.get(kind, kind if kind in (*REAL, "bool", "enum", "long", "matrix", "message") else "data")
    attribute = Attribute(
        name,
        _flag(words, "-sn") or "",
        kind,
        float(_flag(words, "-dv") or 0),
        multi="-m" in words,
        keyable=_WORDS.get(_flag(words, "-k"), False),
        dynamic=True,
        proxy="-uap" in words,
        limits={end: float(_flag(words, flag)) for flag, end in _LIMITS.items() if flag in words},
        parent=parent,
    )
    if parent:
        parent.children, parent.kind = (*parent.children, attribute), "compound"
    node.table.update(table_of([attribute]))


def _set_states(node, words, locks):
    start = next(index for index, word in enumerate(words) if word.startswith('"'))
    if path := node.resolve(words[start].strip('".')):
        if "-k" in words[:start]:
            node.data.setdefault("keyable", {})[path] = _WORDS[_flag(words, "-k")]
        if "-l" in words[:start] and _WORDS[_flag(words, "-l")]:
            locks.append((node, path))


def _set_tangents(curve, name, first, codes):
    keys = list(keys_of(curve))
    for index, code in enumerate(codes[: len(keys) - first], first):
        sides = [tangent_of(keys[index], is_in) for is_in in (True, False)]
        sides[name == "kot"] = _TANGENTS.get(code, "auto")
        keys[index] = (*keys[index][:2], (*sides, False))
    set_keys(curve, keys)


def _formulas(text):
    """Those statements of an expression that are plain arithmetic."""
    statements = re.sub(r"\\[ntr]", " ", text).split(";")
    matches = (
        re.fullmatch(r"\s*\.O\[(\d+)\]\s*=((?:\.I\[\d+\]|[-+/()\d.\s]|\*(?!\*))+)", s) for s in statements
    )
    found = [match for match, statement in zip(matches, statements) if statement.strip()]
    return {match[1]: match[2].replace(".I", "I").strip() for match in found} if all(found) else {}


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
        add_keys(node, [(x / per_second, y * unit, node.data.get("tangent", "auto")) for x, y in pairs])
    elif node.is_a("animCurve") and name == "tan":
        node.data["tangent"] = _TANGENTS.get(values[0], "auto")
    elif node.is_a("animCurve") and name in ("kit", "kot"):
        _set_tangents(node, name, int(first), values)
    elif node.is_a("animCurve") and name in ("pre", "pst"):
        node.data.setdefault("infinity", [0, 0])[name == "pst"] = int(values[0])
    elif node.is_a("expression") and name == "ixp":
        node.data["formulas"] = _formulas("".join(value for value in values if value not in "(+)"))
        if not node.data["formulas"]:
            scene.passed_through[node.name] = "expression"
    elif path == "aal":
        values = values[len(values) % 2 :]  # since Maya 2025 a count comes first
        node.aliases = {alias: node.resolve(plug) for alias, plug in zip(values[::2], values[1::2])}
    elif node.is_a("skinCluster") and (rows := re.fullmatch(r"wl\[(\d+)(?::\d+)?\]\.w", path)):
        _set_skin_rows(node, int(rows[1]), iter(values))
    elif first is not None and kind is None and node.resolve(f"{name}[0]"):
        count = int(path.rpartition(":")[2][:-1]) - int(first) + 1 if ":" in path else 1
        for index, row in enumerate(np.array_split(values, count), int(first)):
            _put(node, node.resolve(f"{name}[{index}]"), None, row.tolist())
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
    elif kind == "matrix" and len(values) == 16:
        node.put(path, np.array(values, dtype=float).reshape(4, 4))
    elif attribute.children:
        for child, value in zip(node.child_paths(path), values):
            _put(node, child, None, [value])
    elif attribute.kind in REAL:
        node.put(path, float(_WORDS.get(values[0], values[0])) * scene.unit_of(attribute.kind))
    elif attribute.kind in ("bool", "enum", "long"):
        node.put(path, _WORDS[values[0]] if values[0] in _WORDS else int(values[0]))


def _end(name, is_source):
    """A node that is not modelled gets whatever attribute the file connects."""
    owner, _, attribute = name.partition(".")
    node = next(iter(scene.find(owner)), None)
    if node and node.type.name in UNMODELLED and not node.resolve(attribute):
        attribute = re.sub(r"\W", "_", attribute)
        node.table.setdefault(attribute, Attribute(attribute, "", "generic", None, dynamic=True))
        node.table[attribute].output |= is_source
    path = node and node.resolve(attribute)
    if path and node.attribute(path).multi and not path.endswith("]"):
        path += f"[{0 if is_source else max(node.indices(path), default=-1) + 1}]"
    return (node, path) if path else None


def _connect(source, target):
    source, target = _end(source, True), _end(target, False)
    if not source or not target or target[1] in target[0].inputs or target[0].source(target[1]):
        return
    if source[0].attribute(source[1]).kind != "message" or target[0].attribute(target[1]).kind == "message":
        scene.connect(source, target)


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

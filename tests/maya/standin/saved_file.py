"""Scenes that the stand-in saves are JSON, which only it opens.

A node with `data["plugin"]` stands for one of a plug-in's type: without that plug-in it comes back unknown.
"""

import json
from pathlib import Path

import numpy as np

from .attributes import Attribute
from .geometry import Geometry
from .graph import scene

_SETTINGS = ("time_unit", "length_unit", "seconds", "playback", "file_info")
_VERSION = "2025ff03"


def save(path):
    nodes = sorted((n for n in scene.nodes if not n.is_a("time")), key=lambda node: node.full_name.count("|"))
    described = [
        {
            "made": [node.type.name, node.name, nodes.index(node.parent) if node.parent else None],
            "added": [vars(each) for each in node.table.values() if each.dynamic],
            "inputs": [[own, nodes.index(n), fed] for own, (n, fed) in node.inputs.items() if n in nodes],
            "locked": sorted(node.locked),
            **{part: getattr(node, part) for part in ("values", "aliases", "data")},
        }
        for node in nodes
    ]
    settings = {name: getattr(scene, name) for name in _SETTINGS}
    saved = {"maya": _VERSION, "nodes": described, **settings}
    Path(path).write_text(json.dumps(saved, default=lambda array: array.tolist()))


def load(text, namespace, ignore_version=False):
    """Returns the plug-ins that are missing."""
    saved, nodes, missing = json.loads(text), [], {}
    if saved["maya"] > _VERSION and not ignore_version:
        raise RuntimeError(f"Unknown Maya file version: {saved['maya']}.")
    for index, entry in enumerate(saved["nodes"]):
        type_name, name, parent = entry["made"]
        if (plugin := entry["data"].get("plugin")) and plugin not in scene.plugins:
            missing[index], type_name = plugin, "unknown"
            entry.update(added=[], inputs=[], values={}, aliases={})
        node = scene.create(type_name, namespace + name, None if parent is None else nodes[parent])
        nodes.append(node)
        node.table.update({each["name"]: Attribute(**each) for each in entry["added"]})
        node.aliases, node.data, node.referenced = entry["aliases"], entry["data"], bool(namespace)
        for path, value in entry["values"].items():
            node.put(path, np.array(value) if node.attribute(path).kind == "matrix" else value)
        if "keys" in node.data:
            node.data["keys"] = [tuple(key) for key in node.data["keys"]]
        if "geometry" in node.data:
            points, faces = node.data["geometry"]
            node.data["geometry"] = Geometry(np.array(points, dtype=np.float32), faces)
    for node, entry in zip(nodes, saved["nodes"]):
        for own, source, fed in entry["inputs"]:
            if source not in missing:
                scene.connect((nodes[source], fed), (node, own))
        node.locked = set(entry["locked"])
    for name in () if namespace else _SETTINGS:
        setattr(scene, name, saved[name])
    return list(missing.values())

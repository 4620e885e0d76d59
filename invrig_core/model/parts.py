"""The part of a rig of several meshes that a scan shows: the head, say, without the teeth and the eyes."""

from __future__ import annotations

from dataclasses import replace

from ..errors import mendable
from ..findings import Finding
from .rig import Rig
from .scans import Scans


def scanned_part(rig: Rig, scans: Scans) -> Rig:
    """For registered scans: the rig, or the one of its meshes that has as many vertices as they do."""
    if len(rig.meshes) < 2 or (count := len(next(scans.read([0])))) == rig.vertex_count:
        return rig
    names = [name for name, size in rig.meshes.items() if size == count]
    if len(names) != 1:
        sizes = ", ".join(f"{name} {size}" for name, size in list(rig.meshes.items())[:12])
        cause = f"{scans.label(0)}: {count} vertices, but the rig has {rig.vertex_count} ({sizes})"
        advice = "name the scanned meshes with --rig-mesh, or for another topology use --match surface"
        raise mendable("vertex_count", cause, advice, {"match": "surface"})
    part = _only(rig, names[0])
    if unseen := [rig.controllers[index] for index in sorted(_moving(rig) - _moving(part))]:
        text = (
            f"The scans show only {names[0]}, so what moves only other meshes stays off: {', '.join(unseen)}."
        )
        return replace(part, warnings=(*rig.warnings, Finding(text, "mesh_not_scanned", controllers=unseen)))
    return part


def _only(rig: Rig, name: str) -> Rig:
    start = sum(list(rig.meshes.values())[: list(rig.meshes).index(name)])
    stop = start + rig.meshes[name]
    shapes = []
    for shape in rig.shapes:
        kept = slice(*shape.vertices.searchsorted([start, stop]))
        shapes.append(replace(shape, vertices=shape.vertices[kept] - start, offsets=shape.offsets[kept]))
    triangles = rig.triangles[((rig.triangles >= start) & (rig.triangles < stop)).all(axis=1)] - start
    return replace(
        rig, neutral=rig.neutral[start:stop], shapes=shapes, triangles=triangles, meshes={name: stop - start}
    )


def _moving(rig: Rig) -> set[int]:
    return {index for shape in rig.shapes if len(shape.vertices) for index in shape.controllers}

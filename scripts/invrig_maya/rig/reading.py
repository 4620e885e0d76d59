"""Reading a rig from the scene, or from the cache while the scene agrees with it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from invrig_core.progress import Progress
from invrig_core.sampling.measure import measure_rig
from invrig_core.sampling.poses import PoseSpace
from invrig_core.sampling.verify import telling_poses

from ..scene.meshes import find_mesh, label_of, triangles_of
from ..scene.nodes import Node
from .controls import Controls
from .discovery import Candidates, discover, find_candidates, responses
from .posing import PosedFace, posed_face
from .scene_rig import SceneRig, Wiring

LARGE_GAP_MM = 0.1
_CACHED_RIGS = 4
_cache: dict[tuple[Node, tuple[str, ...]], SceneRig] = {}


def read_rig(
    mesh: str | None = None,
    controllers: str | Sequence[str] | None = None,
    *,
    progress: Progress | None = None,
    refresh: bool = False,
) -> SceneRig:
    """Measure the rig of `mesh`, by default the selected one, and leave the scene as it was.

    `controllers` replaces those that are found: `node.attribute`, control nodes, or controller names with
    * and ?. The last result is reused while the scene agrees with it, unless `refresh` is set.
    """
    node = find_mesh(mesh)
    names = (controllers,) if isinstance(controllers, str) else tuple(controllers or ())
    rig = _cache.get((node, names))
    if rig is None or refresh or not rig.is_current():
        rig = _measure(find_candidates(node, names), progress)
    kept = [(key, other) for key, other in _cache.items() if other.exists and key != (node, names)]
    _cache.clear()
    _cache.update([*kept, ((node, names), rig)][-_CACHED_RIGS:])
    return rig


def _measure(candidates: Candidates, progress: Progress | None) -> SceneRig:
    discovery = discover(candidates, progress)
    controls, others = Controls(discovery.controls), Controls(discovery.others)
    with posed_face(candidates, controls, others) as face:
        measured = measure_rig(
            label_of(candidates.mesh),
            controls.names,
            face.points,
            face.weights,
            [weight.positions for weight in candidates.weights],
            opposing=controls.opposing,
            extent=face.extent,
            progress=progress,
        )
        space = PoseSpace(len(controls.names), controls.opposing)
        poses = [space.pose(), *telling_poses(space, measured.rig.shapes)]
        probes = [(pose, face.points(pose)) for pose in poses]
        synonyms = _synonyms(candidates, face, space)
        model = replace(measured.rig, triangles=triangles_of(candidates.mesh))
    wiring = Wiring(candidates, controls, others, probes, responses(candidates), synonyms)
    warnings = discovery.warnings
    if measured.gap_mm > LARGE_GAP_MM:
        warnings.append(
            f"the model misses {label_of(candidates.mesh)} by up to {measured.gap_mm:.2f} mm; "
            f"it cannot follow how these act together: {', '.join(measured.suspects[:12])}"
        )
    return SceneRig(model, measured.gap_mm, tuple(warnings), wiring)


def _synonyms(candidates: Candidates, face: PosedFace, space: PoseSpace) -> dict[str, int]:
    synonyms = {}
    for controller in range(space.size):
        follows = [np.abs(face.weights(space.pose([controller], x)) - x) < 1e-4 for x in (0.3, 1)]
        for index in np.flatnonzero(np.all(follows, axis=0)):
            synonyms[candidates.weights[index].channel.alias] = controller
    return synonyms

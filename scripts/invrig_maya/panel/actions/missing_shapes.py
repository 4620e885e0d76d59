"""Finding the shapes that the rig lacks, and setting them beside the face."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from invrig_core import MissingShapes, missing_shapes
from invrig_core.host import CONSTRAINTS, Progress

from ...rig.scene_rig import SceneRig, model_to_world
from ...scans.shot import Shot
from ...scene.meshes import transformed
from ...scene.nodes import require_alive
from ...scene.sculpts import Sculpt, add_sculpts
from ..jobs import Job
from ..notices import Notice, listed_frames
from ..results.result import in_mm
from ..session import Session, action
from .gathering import gather

_SPACING = 1.15
"""Of the face's width."""
_LEAST_SHARE = 0.01
"""Of a shape's greatest offset. Another mesh of the face that moves less gets no sculpt."""


@action
def find_missing_shapes(session: Session) -> None:
    session.viewport.stop_preview()
    shot, _ = gather(session)
    session.job = Job(partial(search, shot), "Looking for missing shapes", partial(_found, session, shot.rig))


def search(shot: Shot, progress: Progress) -> MissingShapes:
    """With every control free and no example, since it is the rig that is in question."""
    shot = replace(shot, calibration=replace(shot.calibration, poses={}))
    arguments = shot.arguments(shot.settings.without(CONSTRAINTS))
    free = {
        name: value for name, value in arguments.items() if name not in ("held", "animation", "pins", "join")
    }
    return missing_shapes(progress=progress, **free)


def _found(session: Session, rig: SceneRig, found: MissingShapes) -> None:
    if not found.shapes:
        session.notices = [Notice("good", "The rig lacks no shape that these scans show.")]
        return
    require_alive(rig.wiring.nodes)
    session.viewport.hide()
    names = add_sculpts(list(beside_the_face(rig, found)))
    gain = f"With them the error falls from {in_mm(found.before_mm)} to {in_mm(found.after_mm)}."
    session.notices = [
        Notice("good", f"Made {', '.join(names)} beside the face. {gain}"),
        *(
            Notice("info", f"{each.name} is needed in frames {listed_frames(each.frames)}.")
            for each in found.shapes
        ),
    ]


def beside_the_face(rig: SceneRig, found: MissingShapes) -> Iterator[Sculpt]:
    """In a row along the world's x, each as the face is turned now."""
    rest, to_world = rig.model.neutral, model_to_world(rig)
    step = _SPACING * np.ptp(transformed(rest, to_world)[:, 0])
    for place, shape in enumerate(found.shapes, 1):
        shift, moves = np.eye(4), np.linalg.norm(shape.points - rest, axis=1)
        shift[0, 3] = place * step
        parts = zip(rig.vertex_ranges.items(), rig.wiring.meshes, rig.to_model)
        for (label, vertices), mesh, to_model in parts:
            if moves[vertices].max() > _LEAST_SHARE * moves.max():
                owner = label.rpartition("|")[2].rpartition(":")[2]
                name = f"{shape.name}_{owner}" if len(rig.meshes) > 1 else shape.name
                points = transformed(shape.points[vertices], np.linalg.inv(to_model))
                yield Sculpt(name, mesh, points, shift @ to_world @ to_model)

"""Keying a solution or a weights file."""

from __future__ import annotations

import os
from collections.abc import Container
from dataclasses import dataclass

import numpy as np

from invrig_core.errors import InvRigError
from invrig_core.formats.tables import WeightTable, read_weights
from invrig_core.model.frames import format_frames
from invrig_core.model.solution import ACTIVE_WEIGHT, Solution, Stop, take_rows

from ..rig.controls import is_named
from ..rig.scene_rig import SceneRig
from ..scans.shot import describe_held, no_head_poses, world_poses
from ..scene.channels import Channel, values_at
from ..scene.curves import KeyEdit
from ..scene.guards import unrecorded
from ..scene.host.undo import commit
from ..scene.nodes import require_alive
from .columns import match_columns
from .head import head_values
from .layers import plan_keys


@dataclass(frozen=True)
class Keyed:
    """The `channels` that were keyed at `frames`. `held` says why other controllers could not be."""

    frames: tuple[int, ...]
    channels: tuple[str, ...]
    held: dict[str, str]
    warnings: tuple[str, ...]


def key(
    rig: SceneRig, weights: Solution | str | os.PathLike[str], *, head: str | None = None, offset: int = 0
) -> Keyed:
    """Key a solution, or a weights CSV matched by name, as one undo step. On any failure nothing is keyed.

    `head` is a transform that takes the head poses of a solve with `align`. `offset` is added to the frames.
    Controllers that the solve left out, or that do not move the mesh, keep the animation that they have,
    and so do frames in which the face was lost.
    """
    edit, keyed = prepare_keys(rig, weights, head, offset)
    commit(edit)
    return keyed


def prepare_keys(
    rig: SceneRig, weights: Solution | str | os.PathLike[str], head: str | None, offset: int
) -> tuple[KeyEdit, Keyed]:
    require_alive(rig.wiring.nodes)
    weights, lost = _without_lost(weights, offset) if isinstance(weights, Solution) else (weights, [])
    solved = weights if isinstance(weights, Solution) else None
    source = "the solution" if isinstance(weights, Solution) else os.fspath(weights)
    table = _solved_table(rig, weights) if isinstance(weights, Solution) else read_weights(weights)
    if head is not None and (solved is None or solved.poses is None):
        raise no_head_poses(f"{head}: there are no head poses to key")
    if not np.isfinite(table.weights).all():
        raise InvRigError(f"{source}: a weight is NaN or infinite")
    frames = table.frames + offset
    columns, warnings = match_columns(rig, table.controllers, source)
    held = {name: reason for name, reason in rig.held().items() if rig.controllers.index(name) in columns}
    values = _channel_values(rig, table, {i: c for i, c in columns.items() if rig.controllers[i] not in held})
    with unrecorded():
        if head is not None and solved is not None:
            values.update(head_values(rig, head, frames, world_poses(solved)))
        if not values:
            raise InvRigError(f"{rig.mesh}: there is nothing to key: {describe_held(held)}")
        edit = plan_keys(frames, values)
        warnings += _stale_animation(rig, solved, frames, values) if solved else []
    return edit, Keyed(tuple(frames.tolist()), tuple(each.name for each in values), held, (*lost, *warnings))


def _without_lost(solution: Solution, offset: int) -> tuple[Solution, list[str]]:
    """The frames that have weights to trust, and a warning of the others."""
    is_lost = solution.stop_codes == Stop.LOST
    if not is_lost.any():
        return solution, []
    if is_lost.all():
        raise InvRigError("there is nothing to key, since the face was lost in every frame")
    frames = format_frames(solution.frames[is_lost] + offset)[:80]
    return take_rows(solution, ~is_lost), [f"not keyed, since the face was lost there: frames {frames}"]


def _solved_table(rig: SceneRig, solution: Solution) -> WeightTable:
    """The columns that the solve decided."""
    moving = {
        rig.controllers[i] for shape in rig.model.shapes if len(shape.vertices) for i in shape.controllers
    }

    def is_decided(name: str, weights: np.ndarray) -> bool:
        is_idle = name in rig.controllers and name not in moving
        return bool(weights.any()) or not (is_idle or _is_left_out(name, solution))

    kept = [i for i, name in enumerate(solution.controllers) if is_decided(name, solution.weights[:, i])]
    if not kept:
        raise InvRigError(f"{rig.mesh}: there is nothing to key, since every controller is left out")
    return WeightTable(solution.frames, [solution.controllers[i] for i in kept], solution.weights[:, kept])


def _stale_animation(
    rig: SceneRig, solution: Solution, frames: np.ndarray, keyed: Container[Channel]
) -> list[str]:
    """The solve took what it left out to be off, so say where the scene has it on."""
    controls, held = rig.wiring.controls, rig.held()
    if not solution.settings.leave_out:
        return []
    is_on = controls.weights(values_at(controls.channels, frames)).max(axis=0) > ACTIVE_WEIGHT
    names = [
        name
        for name, owner, on in zip(controls.names, controls.owners, is_on)
        if on and controls.channels[owner] not in keyed and name not in held and _is_left_out(name, solution)
    ]
    advice = "hold them at 0 to clear it, or lock them to have the solve allow for it"
    return [f"left out, but they keep their animation: {', '.join(names)}; {advice}"] if names else []


def _is_left_out(name: str, solution: Solution) -> bool:
    settings = solution.settings
    return is_named(name, settings.leave_out) and not is_named(name, [each for each, _ in settings.hold])


def _channel_values(rig: SceneRig, table: WeightTable, columns: dict[int, int]) -> dict[Channel, np.ndarray]:
    controls = rig.wiring.controls
    weights = np.zeros((len(table.frames), len(controls.names)))
    weights[:, list(columns)] = table.weights[:, list(columns.values())]
    values = controls.values(weights)
    return {controls.channels[i]: values[:, i] for i in sorted({controls.owners[each] for each in columns})}

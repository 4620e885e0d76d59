"""Doing what the options ask."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Callable

from invrig_core.formats.tables import save_weights, write_poses
from invrig_core.model.solution import Solution
from invrig_core.progress import Progress

from ..api import check_head, solve
from ..keys.keying import Keyed, prepare_keys
from ..rig.reading import read_rig
from ..scans.shot import describe_held, world_poses
from ..scene.curves import KeyEdit
from ..scene.host.scene_file import scene_path
from .options import check_options, offset_of, settings_of


@dataclass(frozen=True)
class Outcome:
    """`edit` is ready to apply. It and `keyed` are None when the rig was only read."""

    controllers: list[str]
    solution: Solution | None
    edit: KeyEdit | None
    keyed: Keyed | None
    warnings: list[str]


def execute(
    mesh: str | None, given: dict[str, Any], progress_of: Callable[[str], Progress | None]
) -> Outcome:
    """Everything but the keying itself, which the caller does last."""
    check_options(given, scene_path())
    check_head(given.get("head"), settings_of(given))
    rig = read_rig(mesh, given.get("controllers"), progress=progress_of("Reading the rig"))
    solution = edit = keyed = None
    warnings = list(rig.warnings)
    if "scans" in given:
        others = ("scans", "controllers", "head", "offset", "export_rig", "export_weights", "export_poses")
        options = {name: value for name, value in given.items() if name not in others}
        scans = given["scans"][0] if len(given["scans"]) == 1 else given["scans"]
        solution = solve(rig, scans, offset=offset_of(given), progress=progress_of("Solving"), **options)
        edit, keyed = prepare_keys(rig, solution, given.get("head"), 0)
        warnings += [*solution.warnings, *keyed.warnings]
    elif "weights" in given:
        edit, keyed = prepare_keys(rig, given["weights"], None, offset_of(given))
        warnings += [*keyed.warnings, *([f"not keyed: {describe_held(keyed.held)}"] if keyed.held else [])]
    if "export_rig" in given:
        rig.export(given["export_rig"])
    if solution is not None and "export_poses" in given:
        write_poses(given["export_poses"], solution.frames, world_poses(solution))
    if solution is not None and "export_weights" in given:
        save_weights(solution, given["export_weights"])
    return Outcome(rig.controllers, solution, edit, keyed, warnings)

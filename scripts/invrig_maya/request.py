"""What the Maya command and the mayapy entry point can be asked, defined once for both."""

from __future__ import annotations

import os
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Callable

from maya import cmds

from invrig_core.errors import InvRigError
from invrig_core.formats.atomic import check_writable
from invrig_core.formats.tables import save_weights, write_poses
from invrig_core.model.solution import Solution
from invrig_core.pictures import check_picture
from invrig_core.progress import Progress
from invrig_core.settings import Settings, flag_of

from .api import check_head, solve, sort_options
from .curves import KeyEdit
from .keying import Keyed, prepare_keys
from .reading import read_rig
from .shot import describe_held, world_poses


@dataclass(frozen=True)
class Option:
    name: str
    short: str
    metavar: str
    help: str
    repeats: bool = False


OPTIONS = (
    Option("controllers", "c", "NAME", "a control node or NODE.ATTRIBUTE, in place of those found", True),
    Option("scans", "s", "SCANS", "an animated mesh, locators or files; repeat it for a mesh a frame", True),
    Option("weights", "w", "FILE", "key this CSV instead of solving"),
    Option("frames", "f", "LIST", "highlight, playback, current, or frames like 1001-1050,1060"),
    Option("offset", "off", "N", "scene frame = scan frame + N"),
    Option("space", "sp", "object|world", "world compares as the viewport shows (default: what fits)"),
    Option("scan_units", "su", "mm|cm|m|in|X|auto", "the scans' unit, its size in cm, or auto to find it"),
    Option("scan_up", "sup", "y|z", "the scans' up axis"),
    Option("scan_mesh", "sm", "NAME", "which mesh, in an Alembic or USD file that has several"),
    Option("mask", "msk", "MASK", 'a file, "selection", or components like "face.vtx[0:99]"'),
    Option("actor_neutral", "an", "SCAN", "solve the motion from this neutral mesh or file"),
    Option("markers", "mk", "FILE", "marker,vertex rows; the scans are then tracks, or a group of locators"),
    Option("landmarks", "lmk", "TRACKS", "tracks or locators that help --match surface, mapped by --markers"),
    Option("head", "hd", "TRANSFORM", "key on this the head poses that --align finds"),
    Option("export_rig", "er", "FILE", "write the rig as the .npz that `invrig solve` reads"),
    Option("export_weights", "ew", "FILE", "write the solved weights as CSV"),
    Option("export_poses", "ep", "FILE", "write the head poses as CSV"),
    Option("picture", "pic", "FILE", "draw scan, solved face and error for some frames; needs matplotlib"),
)
SETTINGS = tuple(each for each in fields(Settings) if each.name != "scan_scale")
"""The fields that have flags of their own. The scale is found with `scan_units`."""
OUTPUTS = ("export_rig", "export_weights", "export_poses", "picture")
_INPUTS = ("weights", "mask", "actor_neutral", "markers", "landmarks")
_WITHOUT_SOLVE = ("controllers", "weights", "offset", "export_rig")


@dataclass(frozen=True)
class Outcome:
    """`edit` is ready to apply. It and `keyed` are None when the rig was only read."""

    controllers: list[str]
    solution: Solution | None
    edit: KeyEdit | None
    keyed: Keyed | None
    warnings: list[str]


def check(given: dict[str, Any], scene: str | Path, output: Path | None = None) -> None:
    """Refuse early what would fail late. `given` has those OPTIONS and Settings that were named."""
    if "scans" in given and "weights" in given:
        raise InvRigError("give --scans to solve or --weights to key, not both")
    for name in () if "scans" in given else given:
        if name not in _WITHOUT_SOLVE:
            raise InvRigError(f"{flag_of(name)} applies to a solve, so it needs --scans")
    settings = _settings(given)
    for name in ("head", "export_poses"):
        if name in given and not settings.align:
            raise InvRigError(f"{flag_of(name)} needs --align, which finds the head poses")
    _offset(given)
    if "picture" in given:
        check_picture(given["picture"])
    named = [*given.get("scans", ()), *(given.get(name) for name in _INPUTS)]
    taken = {_identity(path): "an input" for path in (scene, *named) if path}
    for path in filter(None, [*(given.get(name) for name in OUTPUTS), output]):
        check_writable(path)
        if _identity(path) in taken:
            raise InvRigError(f"{path}: will not write here, since it is {taken[_identity(path)]}")
        taken[_identity(path)] = "another output too"


def _identity(path: str | Path) -> str:
    # Without case, as on Windows and most Macs.
    return os.path.realpath(os.path.expanduser(path)).casefold()  # noqa: PTH111, which never raises


def carry_out(
    mesh: str | None, given: dict[str, Any], progress_of: Callable[[str], Progress | None]
) -> Outcome:
    """Everything but the keying itself, which the caller does last."""
    check(given, str(cmds.file(query=True, sceneName=True)))
    check_head(given.get("head"), _settings(given))
    rig = read_rig(mesh, given.get("controllers"), progress=progress_of("Reading the rig"))
    solution = edit = keyed = None
    warnings = list(rig.warnings)
    if "scans" in given:
        others = ("scans", "controllers", "head", "offset", "export_rig", "export_weights", "export_poses")
        options = {name: value for name, value in given.items() if name not in others}
        scans = given["scans"][0] if len(given["scans"]) == 1 else given["scans"]
        solution = solve(rig, scans, offset=_offset(given), progress=progress_of("Solving"), **options)
        edit, keyed = prepare_keys(rig, solution, given.get("head"), 0)
        warnings += [*solution.warnings, *keyed.warnings]
    elif "weights" in given:
        edit, keyed = prepare_keys(rig, given["weights"], None, _offset(given))
        warnings += [*keyed.warnings, *([f"not keyed: {describe_held(keyed.held)}"] if keyed.held else [])]
    if "export_rig" in given:
        rig.export(given["export_rig"])
    if solution is not None and "export_poses" in given:
        write_poses(given["export_poses"], solution.frames, world_poses(solution))
    if solution is not None and "export_weights" in given:
        save_weights(solution, given["export_weights"])
    return Outcome(rig.controllers, solution, edit, keyed, warnings)


def _settings(given: dict[str, Any]) -> Settings:
    return sort_options(None, {each.name: given[each.name] for each in SETTINGS if each.name in given})[0]


def _offset(given: dict[str, Any]) -> int:
    try:
        return int(given.get("offset", 0))
    except ValueError:
        raise InvRigError(f"--offset must be a whole number, not {given['offset']!r}") from None

"""What the Maya command and the mayapy entry point can be asked, defined once for both."""

from __future__ import annotations

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from invrig_core.errors import InvRigError
from invrig_core.formats.atomic import check_outputs
from invrig_core.formats.reading import as_path
from invrig_core.pictures import check_picture
from invrig_core.settings import Settings, flag_of

from ..api import sort_options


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


def check_options(given: dict[str, Any], scene: str | Path, output: Path | None = None) -> None:
    """Refuse early what would fail late. `given` has those OPTIONS and Settings that were named."""
    if "scans" in given and "weights" in given:
        raise InvRigError("give --scans to solve or --weights to key, not both")
    for name in () if "scans" in given else given:
        if name not in _WITHOUT_SOLVE:
            raise InvRigError(f"{flag_of(name)} applies to a solve, so it needs --scans")
    settings = settings_of(given)
    for name in ("head", "export_poses"):
        if name in given and not settings.align:
            raise InvRigError(f"{flag_of(name)} needs --align, which finds the head poses")
    offset_of(given)
    if "picture" in given:
        check_picture(given["picture"])
    named = [*given.get("scans", ()), *(given.get(name) for name in _INPUTS)]
    outputs = [*(given.get(name) for name in OUTPUTS), output]
    check_outputs(map(as_path, filter(None, outputs)), map(as_path, filter(None, (scene, *named))))


def settings_of(given: dict[str, Any]) -> Settings:
    return sort_options(None, {each.name: given[each.name] for each in SETTINGS if each.name in given})[0]


def offset_of(given: dict[str, Any]) -> int:
    try:
        return int(given.get("offset", 0))
    except ValueError:
        raise InvRigError(f"--offset must be a whole number, not {given['offset']!r}") from None

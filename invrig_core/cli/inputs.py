"""The flags that several commands share, and the Request that they make."""

from __future__ import annotations

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ..batch.cores import available_cores
from ..batch.request import Request
from ..errors import InvRigError
from ..formats.reading import as_path
from ..formats.scans.loading import holds_tracks
from ..formats.space import AUTO, UNITS, UP_AXES, checked_units
from ..model.frames import format_frames, parse_frames
from ..model.shapes import COMBINATIONS
from ..pictures import check_picture
from ..settings import STARTS
from .globs import one_take
from .options import add_settings_flags, settings_from

_UNITS = "|".join([*UNITS, "X"])


def positive(text: str) -> int:
    if not (text.isascii() and text.isdigit() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"must be a whole number, 1 or more, not {text!r}")
    return int(text)


def path_text(text: str) -> str:
    if not text.strip():
        raise argparse.ArgumentTypeError("the path is empty")
    return str(as_path(text)) if text.startswith("~") else text  # a shell leaves ~ alone in quotes


def _units(text: str, auto: bool = False) -> str | float:
    try:
        return checked_units(text, auto)
    except InvRigError as error:
        raise argparse.ArgumentTypeError(str(error).removeprefix("units: ")) from None


def add_run_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--workers", type=positive, default=available_cores(), metavar="N", help="most cores (default: all)"
    )
    parser.add_argument("-q", "--quiet", action="store_true", help="print only warnings and errors")


def add_rig_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("rig", metavar="RIG", type=path_text, help="a folder of meshes, or a .npz rig file")
    add = parser.add_argument_group("rig folder").add_argument
    add("--neutral", metavar="NAME", type=path_text, help='(default: the mesh with "neutral" in its name)')
    add("--separator", metavar="TEXT", help="what joins the names in a combination (default: __)")
    add("--exclude", metavar="NAME", action="append", help="skip these files (repeatable; takes * and ?)")
    add("--corrective-deltas", action="store_true", default=None, help="correctives are neutral plus delta")
    add("--combination", choices=COMBINATIONS, help="how controllers drive a corrective (default: product)")
    add("--rig-units", metavar=_UNITS, type=_units, help="the meshes' unit, or X cm (default: cm)")
    add("--rig-up", choices=UP_AXES, type=str.lower, help="their up axis (default: y)")


def add_scan_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scans",
        metavar="SCANS",
        nargs="+",
        type=path_text,
        help="OBJ or PLY files (a folder, a glob, scan.####.obj, or one), .npy, .pc2, .abc, USD or tracks",
    )
    add = parser.add_argument_group("scans").add_argument
    add("--frames", metavar="LIST", help="only these frames, such as 1001-1050,1060")
    add(
        "--scan-units",
        metavar=f"{_UNITS}|{AUTO}",
        type=partial(_units, auto=True),
        help="their unit, or X cm; auto solves it (default: the file's, or cm)",
    )
    add("--scan-up", choices=UP_AXES, type=str.lower, help="their up axis (default: the file's, or y)")
    add("--mesh", metavar="NAME", help="which mesh, in an Alembic or USD file that has several")
    add("--mask", metavar="FILE", type=path_text, help="how much each vertex counts; 0 ignores it")
    add("--actor-neutral", metavar="FILE", type=path_text, help="solve the motion from this neutral scan")


def add_solve_flags(parser: argparse.ArgumentParser) -> None:
    add_rig_flags(parser)
    add_scan_flags(parser)
    add = parser.add_argument_group("markers").add_argument
    add(
        "--markers",
        metavar="MAP",
        type=path_text,
        help="SCANS are tracks (C3D, TRC, CSV or .npy), and this CSV of marker,vertex names four or more",
    )
    add(
        "--landmarks",
        metavar="TRACKS",
        type=path_text,
        help="add these tracks, with the map of --markers, to a surface match",
    )
    add = parser.add_argument_group("outputs").add_argument
    add("-o", "--output", metavar="FILE", type=path_text, required=True, help="the weights, as CSV")
    add("--poses", metavar="FILE", type=path_text, help="the head poses that --align finds, as CSV")
    add("--report", metavar="FILE", type=path_text, help="error and coverage for each frame, as CSV")
    add("--picture", metavar="FILE", type=path_text, help="the worst and typical frames, as PNG, SVG or PDF")
    add_settings_flags(parser, without=("init",)).add_argument(
        "--init",
        type=path_text,
        metavar="|".join([*STARTS, "FILE"]),
        help="the start, or a weights CSV to start from (default: auto, the method's best)",
    )
    add_run_flags(parser)


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def rig_request_from(args: argparse.Namespace, **outputs: str | None) -> Request:
    names = ("neutral", "separator", "exclude", "corrective_deltas", "combination")
    options = _given(units=args.rig_units, up=args.rig_up, **{name: getattr(args, name) for name in names})
    inputs = {"rig": args.rig}
    if args.neutral and _is_path(args.neutral, Path(args.rig)):
        inputs["neutral"] = options.pop("neutral")
    return Request(inputs, _given(**outputs), rig_options=options)


def _is_path(neutral: str, folder: Path) -> bool:
    """Whether --neutral is a path of its own, rather than the name of a mesh in the rig's folder."""
    return Path(neutral).is_file() and (Path(neutral).is_absolute() or not (folder / neutral).is_file())


def request_from(args: argparse.Namespace, **outputs: str | None) -> Request:
    init = getattr(args, "init", None)
    init_file = None if init in STARTS else init
    if init_file is not None and not Path(init_file).is_file():
        raise InvRigError(
            f"--init must be one of {', '.join(STARTS)} or a weights CSV; there is no file {init!r}"
        )
    request = rig_request_from(args, **outputs)
    scans, frames = one_take(args.scans, None if args.frames is None else parse_frames(args.frames))
    inputs = _given(scans=scans, mask=args.mask, actor_neutral=args.actor_neutral, init=init_file)
    scale = AUTO if args.scan_units == AUTO else None
    return replace(
        request,
        inputs=request.inputs | inputs,
        settings=settings_from(args, init=None if init_file else init, scan_scale=scale),
        frames=None if frames is None else format_frames(frames),
        scan_options=_given(units=args.scan_units, up=args.scan_up, mesh=args.mesh),
    )


def solve_request_from(args: argparse.Namespace) -> Request:
    request = request_from(
        args, weights=args.output, poses=args.poses, report=args.report, picture=args.picture
    )
    if args.poses and not request.settings.align:
        raise InvRigError("--poses needs --align, which finds them")
    if args.picture:
        check_picture(args.picture)
    is_surface = request.settings.match == "surface"
    if args.landmarks and not (args.markers and is_surface):
        raise InvRigError("--landmarks needs --match surface, and --markers with their map")
    if holds_tracks(request.inputs["scans"]) and not args.markers:
        raise InvRigError(
            f"{request.inputs['scans']}: marker tracks need --markers, with a map of marker,vertex"
        )
    return replace(request, inputs=request.inputs | _given(markers=args.markers, landmarks=args.landmarks))

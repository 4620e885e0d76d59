"""invrig demo"""

from __future__ import annotations

import argparse
from pathlib import Path

from ..batch.request import Request
from .inputs import add_run_flags, path_text
from .solve import solve_files


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        metavar="FOLDER",
        nargs="?",
        type=path_text,
        help="a new or empty folder (default: invrig_demo, numbered if that is taken)",
    )
    add_run_flags(parser)


def run(args: argparse.Namespace) -> None:
    from ..demo import files, make_rig, picture
    from ..pictures import plots

    folder = files.claim_folder(Path(args.folder) if args.folder else None)
    rig = make_rig()
    truth = files.write_demo(folder, rig)
    inputs = {name: str(folder / name) for name in ("rig", "scans")}
    request = Request(inputs, {"weights": str(folder / "weights.csv")})
    if not args.quiet:
        print(f"Made a rig in {inputs['rig']} and {len(truth)} simulated scans in {inputs['scans']}.\n")
    solution = solve_files(request, args.workers, args.quiet, restart=True)
    plots.save(picture.demo_figure(rig, request.load_scans(), solution, truth), folder / "result.png")
    if not args.quiet:
        print(f"\nOpen {folder / 'result.png'} to see the result.")

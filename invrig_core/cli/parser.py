"""The commands and their flags."""

from __future__ import annotations

import argparse
from typing import Any, Callable, NoReturn

from .. import __version__
from . import demo, farm, rig, solve, sweep
from .console import complain

_COMMANDS: dict[str, tuple[str, Callable[[argparse.ArgumentParser], None], Callable[..., None]]] = {
    "solve RIG SCANS -o FILE": ("find the weights for a take", solve.add_flags, solve.run),
    "demo [FOLDER]": ("generate a face rig and a take, and solve them", demo.add_flags, demo.run),
    "info RIG": ("describe a rig", rig.add_info_flags, rig.describe),
    "rig RIG -o FILE": (
        "save a folder of meshes as one rig file that loads fast",
        rig.add_save_flags,
        rig.save,
    ),
    "sweep RIG SCANS": ("compare the methods over λ, as the paper does", sweep.add_flags, sweep.run),
    "farm RIG SCANS -o FILE --job FILE": (
        "write a solve as a job for a render farm",
        farm.add_split_flags,
        farm.split,
    ),
    "chunk FOLDER --frames FIRST-LAST": ("solve some frames of a farm job", farm.add_chunk_flags, farm.chunk),
    "merge FOLDER": ("join the chunks of a farm job into its outputs", farm.add_merge_flags, farm.merge),
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        complain(f"error: {message}; see `{self.prog} --help`")
        self.exit(2)


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="invrig", description="Find the few controller weights that reproduce face scans.")
    parser.add_argument("--version", action="version", version=f"invrig {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    parser.set_defaults(run=lambda args: parser.print_help())
    for synopsis, (purpose, add_flags, run) in _COMMANDS.items():
        usage, description = f"invrig {synopsis} [options]", f"{purpose[0].upper()}{purpose[1:]}."
        command = commands.add_parser(synopsis.split()[0], help=purpose, usage=usage, description=description)
        add_flags(command)
        command.set_defaults(run=run)
    return parser

"""Paths that still lead to a job's files once its storage is moved, or mounted elsewhere."""

from __future__ import annotations

import os
import posixpath
from itertools import takewhile
from pathlib import Path

from ..formats.reading import PathLike, as_path
from ..formats.scans.sequences import is_pattern_part


def absolute(path: PathLike) -> Path:
    """Without "..", which needs the folder before it to exist. Links stay, unless ".." leads out of one."""
    plain, real = os.path.abspath(path), os.path.realpath(path)  # noqa: PTH100 (resolve follows links)
    return Path(plain if os.path.realpath(plain) == real else real)


def relocated(path: str, old_folder: str, folder: Path, is_input: bool) -> str:
    """Where `path` is now that the store is at `folder`: as far from it as before, if that place exists."""
    if Path(old_folder).is_dir() and folder.samefile(old_folder):
        return str(as_path(path))
    target, start = (posixpath.normpath(text.replace("\\", "/")).split("/") for text in (path, old_folder))
    shared = len(list(takewhile(lambda pair: pair[0] == pair[1], zip(target, start))))
    way = [".."] * len(start[shared:]) + target[shared:]
    moved = as_path(os.path.normpath(Path(absolute(folder), *way)))
    is_there = moved.exists() or _fixed_part(moved.parent).is_dir()
    left_behind = is_input and _fixed_part(Path(path)).exists() and not _fixed_part(moved).exists()
    return str(moved) if shared and is_there and not left_behind else path


def _fixed_part(path: Path) -> Path:
    """A pattern up to its first wildcard."""
    for parent in [*reversed(list(path.parents)), path]:
        if is_pattern_part(parent.name) and not parent.exists():
            return parent.parent
    return path

"""Scans from a path, whatever the format."""

from __future__ import annotations

from pathlib import Path

from ..errors import InvRigError
from ..scans import Scans
from . import npy, pc2
from .alembic import AlembicScans
from .meshes import is_mesh
from .reading import PathLike, as_path, reading
from .sequences import SequenceScans, find_sequence
from .space import Space
from .usd import UsdScans, layer_files

_ARRAYS = {".npy": npy.read_scans, ".pc2": pc2.read_scans}
_SCENES = {".abc": AlembicScans, **dict.fromkeys((".usd", ".usda", ".usdc", ".usdz"), UsdScans)}


def load_scans(
    path: PathLike,
    *,
    units: str | None = None,
    up: str | None = None,
    mesh: str | None = None,
    threads: int = 1,
) -> Scans:
    """A take in cm with y up, whose frames are read on demand.

    `path` is a folder, a glob or a `scan.####.obj` pattern of OBJ or PLY files, one such file, or a .npy,
    PC2, Alembic or USD file. `units` (mm, cm, m, in) and `up` (y, z) describe the file: by default it is
    what the file says, else cm and y. `mesh` chooses among the meshes of an Alembic or USD file. Up to
    `threads` large files of a sequence are read at once.
    """
    path, space = as_path(path), Space.named(units, up)
    with reading(path):
        suffix = _cache_suffix(path)
        if suffix in _SCENES:
            return _SCENES[suffix](path, space, mesh)
        if mesh is not None:
            raise InvRigError(f"{path}: a mesh can be chosen only in an Alembic or USD file")
        return _ARRAYS[suffix](path, space) if suffix else SequenceScans(path, space, threads)


def names_its_meshes(path: PathLike) -> bool:
    """Whether the format is one in which `mesh` can choose."""
    return Path(path).suffix.lower() in _SCENES


def source_files(path: PathLike) -> list[Path]:
    """The files that `load_scans` reads."""
    path = as_path(path)
    with reading(path):
        suffix = _cache_suffix(path)
        if not suffix:
            return list(find_sequence(path).values())
        return layer_files(path) if _SCENES.get(suffix) is UsdScans else [path]


def _cache_suffix(path: Path) -> str:
    """The suffix of a file that holds a whole take; empty for meshes, folders and patterns."""
    if not path.is_file() or is_mesh(path):
        return ""
    suffix = path.suffix.lower()
    if suffix not in _ARRAYS and suffix not in _SCENES:
        raise InvRigError(f"{path}: scans must be OBJ, PLY, .npy, PC2, Alembic or USD files")
    if not path.stat().st_size:
        raise InvRigError(f"{path}: the file is empty")
    return suffix

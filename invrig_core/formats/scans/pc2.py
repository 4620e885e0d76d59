"""Point Cache 2: a header, then float32 points for each sample."""

from __future__ import annotations

import struct
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InvRigError
from ...limits import check_limit
from ...model.scans import Scans
from ..atomic import atomic_write
from ..reading import PathLike
from ..space import Space
from .caches import PackedScans

_SIGNATURE = b"POINTCACHE2\0"
_HEADER = struct.Struct("<12siiffi")  # signature, version, points, first frame, frames a sample, samples
_FLOAT = np.dtype("<f4")


def read_scans(path: Path, space: Space) -> Scans:
    with path.open("rb") as file:
        header = file.read(_HEADER.size)
    if not header or not _SIGNATURE.startswith(header[:11]):
        raise InvRigError(f"{path}: {'it is not a PC2 file' if header else 'the file is empty'}")
    if len(header) < _HEADER.size:
        raise InvRigError(f"{path}: the file is truncated: its header does not end")
    _, version, points, first, step, samples = _HEADER.unpack(header)
    if version != 1:
        raise InvRigError(f"{path}: it is PC2 version {version}, and only version 1 is known")
    if points <= 0 or samples <= 0:
        raise InvRigError(f"{path}: its header says {points} points and {samples} samples")
    check_limit(path, "vertices", points)
    check_limit(path, "frames", samples)
    held = (path.stat().st_size - _HEADER.size) // (3 * points * _FLOAT.itemsize)
    if held != samples:
        cause = "the file is truncated" if held < samples else "it is damaged"
        raise InvRigError(f"{path}: {cause}: it holds {held} samples, but its header says {samples}")
    if not np.isfinite([first, step]).all():
        raise InvRigError(f"{path}: it is damaged: its first frame or sample rate is not a number")
    # A step like 0.1 is stored inexactly, and would drift over a long take.
    times = first + float(f"{step:.7g}") * np.arange(samples)
    return PackedScans(path, _HEADER.size, _FLOAT, points, times, space)


def write_pc2(path: PathLike, meshes: Iterable[ArrayLike], frame_count: int, first_frame: int) -> None:
    """One sample a frame. The meshes (vertices, 3) are written as they come."""
    shapes, written = set(), 0
    with atomic_write(path, binary=True) as file:
        for mesh in meshes:
            points = np.ascontiguousarray(mesh, dtype=_FLOAT)
            shapes.add(points.shape)
            if len(shapes) > 1 or points.shape[1:] != (3,):
                raise InvRigError(f"{path}: every frame must be (vertices, 3), with the same vertices")
            if not written:
                file.write(_HEADER.pack(_SIGNATURE, 1, len(points), first_frame, 1.0, frame_count))
            file.write(points.data)
            written += 1
        if written != frame_count or not written:
            raise InvRigError(f"{path}: {written} meshes were given for {frame_count} frames")

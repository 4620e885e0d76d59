"""C3D, the binary format of optical trackers (c3d.org), through the `c3d` package."""

from __future__ import annotations

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InvRigError, missing_package
from ...model.scans import Scans
from ..reading import read_bytes
from ..space import Space
from .named import all_gaps, named_scans, stated_space

_SIGNATURE = 0x50
_LEAST_SAMPLE_BYTES = 8
_COMPUTED = ("ANGLES", "FORCES", "MOMENTS", "POWERS", "SCALARS", "REACTIONS")
"""Lists of "points" that are the output of a body model, and no places."""


def read_scans(path: Path, space: Space) -> Scans:
    try:
        import c3d
    except ImportError as error:
        raise missing_package(
            f"{path}: reading C3D needs the c3d package: pip install c3d", "c3d", "C3D"
        ) from error
    data = read_bytes(path)
    if len(data) < 2 or data[1] != _SIGNATURE:
        raise InvRigError(f"{path}: it is not a C3D file")
    try:
        # The package warns of harmless things, such as a file with no analog channels.
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            reader = c3d.Reader(io.BytesIO(data))
            frames, points = _samples(path, reader, len(data))
            labels = [label for key in ("LABELS", "LABELS2", "LABELS3") for label in _texts(reader, key)]
            computed = {label for key in _COMPUTED for label in _texts(reader, key) if label}
            unit = "".join(_texts(reader, "UNITS")[:1])
    except InvRigError:
        raise
    except Exception as error:  # the package lets through whatever the damage causes
        raise InvRigError(f"{path}: the C3D file is damaged or truncated") from error
    labels += [""] * points.shape[1]
    kept = [index for index in range(points.shape[1]) if labels[index] not in computed]
    if not kept:
        raise InvRigError(f"{path}: there are no markers")
    names = [labels[index] or str(index) for index in kept]
    return named_scans(path, names, frames, points[:, kept], stated_space(path, unit, space))


def _samples(path: Path, reader: Any, size: int) -> tuple[range, np.ndarray]:
    frames, count = range(int(reader.first_frame), int(reader.last_frame) + 1), int(reader.point_used)
    truncated = InvRigError(f"{path}: the file is truncated: it is too short for {len(frames)} frames")
    if len(frames) * count * _LEAST_SAMPLE_BYTES > size:
        raise truncated
    points, filled = all_gaps(path, len(frames), count), 0
    for row, (_, samples, _) in zip(points, reader.read_frames(copy=False)):
        is_seen = samples[:, 3] >= 0
        row[is_seen] = samples[is_seen, :3]
        filled += 1
    if filled < len(frames):
        raise truncated
    return frames, points


def _texts(reader: Any, key: str) -> list[str]:
    parameter = reader.get(f"POINT:{key}")
    if parameter is None or not parameter.bytes:
        return []
    width, data = parameter.dimensions[0] if parameter.dimensions else 1, parameter.bytes
    return [_decoded(data[start : start + width]).strip("\0 ") for start in range(0, len(data), width)]


def _decoded(data: bytes) -> str:
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")

"""STL, binary or text. Its triangles are loose, so equal corners become one vertex, in order of use."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ...errors import InvRigError
from ...limits import check_limit
from ..reading import narrow, quoted, read_bytes

_HEADER_BYTES = 84  # any text, then the count of triangles
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_VERTEX = re.compile(rb"\bvertex\s+(\S+)\s+(\S+)\s+(\S+)")
_NAME = re.compile(rb"solid[^\r\n]*")
_END = re.compile(rb"end ?solid[^\r\n]*[\s\0\x1a]*\Z")


def read_points(path: Path) -> np.ndarray:
    return _welded(path)[0]


def read_triangles(path: Path) -> np.ndarray:
    return _welded(path)[1]


def _welded(path: Path) -> tuple[np.ndarray, np.ndarray]:
    with np.errstate(invalid="ignore"):
        corners = _corners(read_bytes(path), path) + 0.0  # -0 becomes 0
    if not len(corners):
        raise InvRigError(f"{path}: it has no triangles")
    keys = np.ascontiguousarray(corners).view(f"V{3 * corners.itemsize}")[:, 0]
    _, firsts, vertices = np.unique(keys, return_index=True, return_inverse=True)
    check_limit(path, "vertices", len(firsts))
    rank = np.argsort(np.argsort(firsts)).astype(np.int32)
    return corners[np.sort(firsts)], rank[vertices].reshape(-1, 3)


def _corners(data: bytes, path: Path) -> np.ndarray:
    count = int.from_bytes(data[_HEADER_BYTES - 4 : _HEADER_BYTES], "little")
    spare = len(data) - _HEADER_BYTES - count * _FACET.itemsize
    # Many binary files begin with "solid" too, but only they have the length that they state.
    if not 0 <= spare < _FACET.itemsize:
        text = narrow(data).lstrip()
        if text[:5].lower() == b"solid" and b"\0" not in text.rstrip(b"\0"):
            return _text_corners(text.lower(), path)
        cause = "the file is truncated, or not STL" if spare < 0 else "it is damaged, or not STL"
        raise InvRigError(f"{path}: {cause}: its length does not fit the {count:,} triangles that it states")
    check_limit(path, "triangles", count)
    return np.frombuffer(data, _FACET, count, _HEADER_BYTES)["corners"].reshape(-1, 3)


def _text_corners(text: bytes, path: Path) -> np.ndarray:
    if not _END.search(text[-1000:]):
        raise InvRigError(f"{path}: the file is truncated: it does not end with endsolid")
    text = _NAME.sub(b"", text).replace(b",", b".")
    count = text.count(b"endloop")
    check_limit(path, "triangles", count)
    words = (word for match in _VERTEX.finditer(text) for word in match.groups())
    corners = np.fromiter((_number(word, path) for word in words), float).reshape(-1, 3)
    if len(corners) != 3 * count:
        raise InvRigError(f"{path}: it is damaged: its {count:,} facets have {len(corners):,} corners")
    return corners


def _number(word: bytes, path: Path) -> float:
    try:
        return float(word)
    except ValueError:
        raise InvRigError(f"{path}: the coordinate {quoted(word)} is not a number") from None

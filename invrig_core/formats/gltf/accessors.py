"""Typed arrays in buffers: interleaved, sparse, or quantised as in KHR_mesh_quantization."""

from __future__ import annotations

from typing import Any

import numpy as np

from .document import Document, whole

FLOAT = 5126
_COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", FLOAT: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC3": 3, "VEC4": 4, "MAT4": 16}


def count_of(document: Document, index: Any) -> int:
    return whole(document.item("accessors", index)["count"])


def read_accessor(document: Document, index: Any, kind: str, count: int | None = None) -> np.ndarray:
    """(count, width) of float64.

    One without a buffer view is zeros, which take no room in the file: the caller must know their `count`.
    """
    accessor, width = document.item("accessors", index), _WIDTHS[kind]
    if accessor["type"] != kind or count not in (None, count_of(document, index)):
        raise document.damaged(f"accessor {index} is not of the type or length that its use needs")
    dtype = np.dtype(_COMPONENTS[accessor["componentType"]])
    if "bufferView" in accessor:
        values = _rows(document, accessor, count_of(document, index), width, dtype).astype(float)
    elif count is None:
        raise document.damaged(f"accessor {index} has no data")
    else:
        values = np.zeros((count, width))
    if sparse := accessor.get("sparse"):
        changed, places = whole(sparse["count"]), sparse["indices"]
        rows = _rows(document, places, changed, 1, np.dtype(_COMPONENTS[places["componentType"]]))[:, 0]
        if rows.dtype.kind != "u" or (rows >= len(values)).any():
            raise document.damaged(f"sparse accessor {index} changes an element that it does not have")
        values[rows] = _rows(document, sparse["values"], changed, width, dtype)
    if accessor.get("normalized") and dtype.kind != "f":
        values = np.maximum(values / np.iinfo(dtype).max, -1)
    return values


def _rows(document: Document, place: dict[str, Any], count: int, width: int, dtype: np.dtype) -> np.ndarray:
    index, start, size = place["bufferView"], whole(place.get("byteOffset", 0)), width * dtype.itemsize
    data = document.view(index)
    stride = whole(document.item("bufferViews", index).get("byteStride", 0)) or size
    if stride < size or start + (count - 1) * stride + size > len(data):
        raise document.damaged(f"an accessor does not fit in buffer view {index}")
    return np.ndarray((count, width), dtype, data, start, (stride, dtype.itemsize))

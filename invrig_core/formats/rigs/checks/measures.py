"""What the checks share: samples and comparisons of shapes, and lists of names."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ....model.shapes import Shape

Labels = Mapping[str, str]
"""What a message calls each shape: its file, where it has one."""

SAMPLE = 400  # vertices or edges, of a shape of any size
FEWEST_VERTICES = 12  # with fewer, any shape is nearly a rigid motion
_MOST_NAMED = 5


def likeness(one: Shape, other: Shape) -> float:
    """The cosine between two shapes."""
    sizes = np.linalg.norm(one.offsets) * np.linalg.norm(other.offsets)
    return float(np.vdot(one.offsets, offsets_at(other, one.vertices)) / sizes) if sizes else 0.0


def offsets_at(shape: Shape, vertices: np.ndarray) -> np.ndarray:
    if not len(shape.vertices):
        return np.zeros((len(vertices), 3))
    at = np.searchsorted(shape.vertices, vertices).clip(max=len(shape.vertices) - 1)
    return shape.offsets[at] * (shape.vertices[at] == vertices)[:, None]


def listed(items: list[str], joint: str = ", ") -> str:
    more = len(items) - _MOST_NAMED
    return joint.join(items[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


def is_base(shape: Shape) -> bool:
    return len(shape.drivers) == 1 and len(shape.drivers[0].knots) == 2


def spread(count: int, most: int = SAMPLE) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, most)).astype(np.intp)

"""Faces of any size as triangles."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InvRigError
from ...limits import check_limit


def triangulate(sizes: ArrayLike, corners: ArrayLike, vertex_count: int, source: object) -> np.ndarray:
    """Fans (count, 3) of faces with `sizes` corners each, whose vertices follow one another in `corners`."""
    sizes, corners = np.asarray(sizes, dtype=np.int64), np.asarray(corners)
    with np.errstate(invalid="ignore"):
        if not ((corners >= 0) & (corners < vertex_count)).all():
            raise InvRigError(f"{source}: a face uses a vertex that is not among its {vertex_count}")
    fans = np.maximum(sizes - 2, 0)
    check_limit(source, "triangles", int(fans.sum()))
    hubs = np.repeat(np.cumsum(sizes) - sizes, fans)
    spokes = hubs + np.arange(len(hubs)) - np.repeat(np.cumsum(fans) - fans, fans)
    return corners[np.stack([hubs, spokes + 1, spokes + 2], axis=1)].astype(np.int32)

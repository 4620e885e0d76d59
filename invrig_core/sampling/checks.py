"""A caller's rig, given as names and functions of a pose, held to what it promises."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from operator import index
from typing import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..errors import Cancelled, InvRigError
from ..limits import LARGEST_VALUE
from ..model.rig import Rig
from ..model.shapes import Driver, Shape

_NAMED = 6


def checked_controllers(
    controllers: Iterable[str], opposing: Iterable[tuple[int, int]]
) -> tuple[list[str], Sequence[tuple[int, int]]]:
    """The names and the pairs. What a Rig would refuse after the last read is refused before the first."""
    is_list = isinstance(controllers, Iterable) and not isinstance(controllers, str)
    names = list(controllers) if is_list else []
    if not names or not all(isinstance(name, str) for name in names):
        raise InvRigError("controllers: expected a list of names")
    try:
        pairs = [(index(one), index(other)) for one, other in opposing]
    except (TypeError, ValueError):
        raise InvRigError("opposing: expected pairs of controller indices, such as [(0, 1)]") from None
    still = Shape.from_delta("", [Driver(0)], np.zeros((1, 3)))
    return names, Rig(np.zeros((1, 3)), names, [still], opposing=pairs).opposing


def checked_triangles(triangles: ArrayLike, count_vertices: Callable[[], int]) -> np.ndarray:
    try:
        faces = np.asarray(triangles)
    except ValueError:
        faces = np.array([None])
    if not faces.size:
        return np.empty((0, 3), dtype=np.int32)
    if faces.shape[1:] != (3,) or faces.dtype.kind not in "iu":
        raise InvRigError("triangles: expected vertex indices (count, 3); split any quads in two")
    if faces.max() >= (count := count_vertices()) or faces.min() < 0:
        raise InvRigError(f"triangles: they must count the mesh's {count} vertices from 0")
    return faces


class PoseFunction:
    """`function(pose)` as a new array of finite numbers, of the same `shape` at every pose.

    `name` is what errors call it. A None in `shape` is set by the first answer.
    """

    def __init__(
        self,
        name: str,
        function: Callable[[np.ndarray], ArrayLike],
        controllers: Sequence[str],
        shape: tuple[int | None, ...],
    ) -> None:
        if not callable(function):
            raise InvRigError(f"{name}: expected a function of a pose, not {type(function).__name__}")
        self._name, self._function, self._controllers, self._shape = name, function, controllers, shape

    def __call__(self, pose: np.ndarray) -> np.ndarray:
        try:
            answer = self._function(pose.copy())
        except (Cancelled, InvRigError):
            raise
        except Exception as error:
            said = " ".join(str(error).split())
            raise self._error(pose, f"it raised {type(error).__name__}: {said}") from error
        try:
            values = np.array(answer, dtype=float)
        except (TypeError, ValueError):
            raise self._error(
                pose, f"it gave a {type(answer).__name__} that is no array of numbers"
            ) from None
        sizes = zip(self._shape, values.shape)
        if values.ndim != len(self._shape) or any(wanted not in (None, size) for wanted, size in sizes):
            given = "None" if answer is None else f"shape {values.shape}"
            raise self._error(pose, f"it gave {given}, not {self._shape}".replace("(None", "(n"))
        if values.size and not -LARGEST_VALUE < values.min() <= values.max() < LARGEST_VALUE:
            row = np.argwhere(~(np.abs(values) < LARGEST_VALUE))[0, 0]
            raise self._error(pose, f"entry {row} is NaN, infinite or huge")
        self._shape = values.shape
        return values

    def _error(self, pose: np.ndarray, cause: str) -> InvRigError:
        on = [f"{self._controllers[i]}={pose[i]:.3g}" for i in np.argsort(-pose) if pose[i]]
        more = f" and {len(on) - _NAMED} more" if len(on) > _NAMED else ""
        place = f"at {', '.join(on[:_NAMED])}{more}" if on else "at rest"
        return InvRigError(
            f"{self._name}, {place}: {cause}", "bad_pose_function", cause=cause, pose=pose.copy()
        )

"""What is known of one actor on one character: where their points sit on it, and their example poses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..errors import InvRigError
from ..geometry.points import distances
from ..geometry.transforms import Similarity
from .frames import spread_over
from .names import pair_columns
from .rig import Rig

_SAMPLED_VERTICES, _TOLERANCE = 64, 0.01
NO_OPENINGS = np.empty(0, np.float32)


class RigSignature(NamedTuple):
    """Enough to know a rig again, wherever it stands and whatever file it came through.

    `radii` are the distances of some vertices from their middle, and `motions` the size of each controller's.
    """

    controllers: tuple[str, ...]
    vertex_count: int
    radii: np.ndarray
    motions: np.ndarray


def signature_of(rig: Rig) -> RigSignature:
    points = rig.neutral[spread_over(rig.vertex_count, _SAMPLED_VERTICES)]
    poses = np.eye(len(rig.controllers))
    motions = np.array([np.linalg.norm(mesh - rig.neutral) for mesh in rig.each_mesh(poses)])
    return RigSignature(
        tuple(rig.controllers), rig.vertex_count, distances(points, points.mean(axis=0)), motions
    )


class Example(NamedTuple):
    """The actor's `points` in a frame of a take, and the `weights` wanted there: NaN for any that may do.

    `left_out` is how far the character's face is from that when only the other examples are learnt,
    as a share of the pose. At 0 the others teach it all, and at 1 a face at rest would do as well.
    """

    take: str
    frame: int
    weights: np.ndarray
    points: np.ndarray
    left_out: float = np.nan
    openings: np.ndarray = NO_OPENINGS


@dataclass(frozen=True, eq=False, repr=False)
class Actor:
    """Points are (count, 3), in the rig's space. `neutral` has them at rest, each on one of the `vertices`.

    Tracked points are the `columns` of scans with `point_count` points, which `similarity` takes to the rig,
    and `poses` are frames that the actor was seen to make. Raw scans have neither: their points are
    the rig's own vertices, registered to the actor. A point counts by its entry in `mask`.
    A mesh cannot show how far a raw scan's lips and lids are open, so that is kept as `openings`.
    """

    rig: RigSignature
    neutral: np.ndarray
    vertices: np.ndarray
    mask: np.ndarray
    similarity: Similarity
    poses: np.ndarray
    columns: np.ndarray
    point_count: int = 0
    names: tuple[str, ...] | None = None
    examples: tuple[Example, ...] = ()
    warnings: tuple[str, ...] = ()
    source: str = "the actor"
    openings: np.ndarray = field(default_factory=NO_OPENINGS.copy)

    @property
    def is_tracked(self) -> bool:
        return self.point_count > 0

    @property
    def controllers(self) -> Sequence[str]:
        return self.rig.controllers

    @property
    def wanted(self) -> np.ndarray:
        """The examples' weights (examples, controllers)."""
        return np.array([example.weights for example in self.examples]).reshape(-1, len(self.controllers))

    @property
    def never_shown(self) -> list[str]:
        """The controllers that no example turns on. The character's own shapes stand for them."""
        return [name for name, is_on in zip(self.controllers, self.wanted.T > 0) if not is_on.any()]

    def without(self, index: int) -> Actor:
        """With one of the `examples` forgotten."""
        kept = list(self.examples)
        del kept[index]
        return replace(self, examples=tuple(kept), warnings=())

    def on(self, rig: Rig) -> Actor:
        """With the controllers as `rig` names and orders them. Refuses a rig that it was not made for."""
        known, other = self.rig, rig.cached(signature_of)
        paired = pair_columns(other.controllers, known.controllers)
        order = [paired[index] for index in sorted(paired)]
        if other.vertex_count != known.vertex_count:
            cause = f"that had {known.vertex_count} vertices, and this has {other.vertex_count}"
        elif not len(order) == len(known.controllers) == len(other.controllers):
            odd = [name for index, name in enumerate(other.controllers) if index not in paired]
            odd += [name for index, name in enumerate(known.controllers) if index not in order]
            cause = f"only one of the two has the controller {odd[0]}"
        elif _differ(known.radii, other.radii).any():
            cause = "its neutral has another shape or size"
        elif (is_changed := _differ(known.motions[order], other.motions)).any():
            cause = f"{other.controllers[is_changed.argmax()]} has another shape"
        else:
            examples = tuple(each._replace(weights=each.weights[order]) for each in self.examples)
            return replace(self, rig=other, examples=examples)
        cause = f"{self.source}: it was calibrated on another rig: {cause}"
        raise InvRigError(f"{cause}; calibrate on this one", "actor_of_another_rig", cause=cause)

    def __repr__(self) -> str:
        return f"<Actor: {len(self.vertices)} points, {len(self.examples)} examples>"


def _differ(sizes: np.ndarray, others: np.ndarray) -> np.ndarray:
    return np.abs(sizes - others) > _TOLERANCE * (others + others.mean())

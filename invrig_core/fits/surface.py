"""The fit to scans of any topology: point to plane, each frame started from the last."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Callable

import numpy as np

from ..basis import Basis
from ..errors import InvRigError
from ..limits import LARGEST_VALUE
from ..progress import Meter
from ..scans import Scans, check_finite
from ..settings import Settings
from ..solvers.problem import Quadratic
from .fit import Errors, Fit, Model
from .matching import Cloud, Planes, Skin
from .rigid import poses_of

_WARM_SHARES = (0.3, 0.15, 0.08, 0.05, 0.05, 0.05)
_COLD_SHARES = (*[1.0] * 6, *[0.5] * 6, *[0.25] * 4, *_WARM_SHARES)
"""Round by round, the share of a vertex's reach within which a match is trusted."""
_AT_REST = 1e-3
_LONGEST_STEP = 3
_PLACING_ROUNDS = 25

FrameSolver = Callable[[int, Quadratic, float], np.ndarray]
"""φ (shapes, 1) for a frame's quadratic, with λ at least the given share of a shape's squared size."""


class SurfaceFit(Fit):
    """`track` finds each frame's planes. After that they stay as they are, and the misfit is a quadratic."""

    def __init__(self, model: Model, skin: Skin, settings: Settings, meter: Meter) -> None:
        self.model, self._skin, self._settings, self._meter = model, skin, settings, meter
        self._planes: list[Planes | None] = []
        self._placements: list[np.ndarray] = []

    def track(self, scans: Scans, positions: np.ndarray, solve: FrameSolver) -> None:
        model, align = self.model, self._settings.align
        placement, last_seen = poses_of(np.eye(3), -model.centre), None
        for frame, points in enumerate(scans.read(positions)):
            self._meter.reach(0.95 * frame / len(positions))
            cloud = cloud_of(points, scans.label(positions[frame]), self._settings.holes)
            planes, number = None, scans.frames[positions[frame]]
            if cloud is not None:
                is_cold = last_seen is None or number - last_seen > _LONGEST_STEP
                if is_cold:
                    offsets, last_seen = np.zeros_like(model.centred), number
                    placement = place(model, self._skin, cloud, placement) if align else placement
                for planes, placement, offsets in self._rounds(
                    frame, cloud, placement, offsets, is_cold, solve
                ):
                    self._meter.tick()
                last_seen = number
            self._planes.append(planes)
            self._placements.append(placement)

    def _rounds(
        self,
        frame: int,
        cloud: Cloud,
        placement: np.ndarray,
        offsets: np.ndarray,
        is_cold: bool,
        solve: FrameSolver,
    ) -> Iterator[tuple[Planes, np.ndarray, np.ndarray]]:
        model, align = self.model, self._settings.align
        reach = model.basis.cached(Basis.reach)
        for count, share in enumerate(_COLD_SHARES if is_cold else _WARM_SHARES):
            face = model.centred + offsets
            planes = Planes(
                model, self._skin.normals(face), face, cloud.nearest(placement, face), share * reach
            )
            # While the matches are far off, only the shapes that clearly help should come on.
            phi = solve(frame, planes.quadratic(align), 0.01 * 0.5**count if is_cold and share > 0.3 else 0)
            before, offsets = offsets, model.basis.displace(phi)[0]
            yield planes, placement, offsets
            placement = planes.gaps(offsets, align)[1] @ placement
            moves = np.linalg.norm(offsets - before, axis=0)
            if not is_cold and count >= 2 and np.sqrt(np.mean(moves**2)) < _AT_REST * reach.max():
                return

    def linearise(self, frames: np.ndarray, phi: np.ndarray, exact: bool = False) -> Quadratic:
        gram, linear = np.zeros((len(frames), len(phi), len(phi))), np.zeros(phi.shape)
        for column, frame in enumerate(frames):
            self._meter.tick()
            if planes := self._planes[frame]:
                gram[column], linear[:, column : column + 1] = planes.quadratic(self._settings.align)
        return Quadratic(gram, linear)

    def measure(self, phi: np.ndarray) -> tuple[Errors, np.ndarray | None]:
        errors, placements = np.zeros((3, len(self._planes))), np.array(self._placements)
        for frame, planes in enumerate(self._planes):
            if planes:
                offsets = self.model.basis.displace(phi[:, frame : frame + 1])[0]
                gaps, correction = planes.gaps(offsets, self._settings.align)
                errors[:, frame] = np.ravel(Errors.of([(gaps[None] ** 2, planes.weights)]))
                placements[frame] = correction @ placements[frame]
        return Errors(*errors), self.model.head_poses(placements) if self._settings.align else None


def cloud_of(points: np.ndarray, label: str, holes: bool) -> Cloud | None:
    """None where there is nothing but holes."""
    if not holes:
        check_finite(label, points)
        if not len(points):
            raise InvRigError(f"{label}: it has no points")
    kept = points[(np.abs(points) <= LARGEST_VALUE).all(axis=1)]
    return Cloud(kept) if len(kept) else None


def place(model: Model, skin: Skin, cloud: Cloud, guess: np.ndarray) -> np.ndarray:
    """What takes the cloud onto the centred neutral: the better end from `guess`, and from centre on centre."""
    face, normals = model.centred, skin.normals(model.centred)
    centred = poses_of(guess[:3, :3], -guess[:3, :3] @ np.median(cloud.points, axis=0))
    ends = []
    for placement in (guess, centred):
        for _ in range(_PLACING_ROUNDS):
            planes = Planes(model, normals, face, cloud.nearest(placement, face), 0)
            correction = planes.gaps(np.zeros_like(face), align=True)[1]
            placement = correction @ placement
            if np.abs(correction - np.eye(4)).max() < 2e-3:
                break
        ends.append((np.median(planes.distances), placement))
    return min(ends, key=lambda end: end[0])[1]


def draped(model: Model, skin: Skin, cloud: Cloud, align: bool) -> Model:
    """The model with its neutral moved along the normals onto another face's, and smoothly where that is unseen."""
    placement = poses_of(np.eye(3), -model.centre)
    if align:
        placement = place(model, skin, cloud, placement)
    neighbours = skin.around @ skin.around.T
    shares = 1 / np.maximum(neighbours @ np.ones(neighbours.shape[0]), 1)[:, None]
    face = model.centred
    for blurs in (30, 20, 10, 5, 2, 0):
        normals, nearest = skin.normals(face), cloud.nearest(placement, face)
        trust = Planes(replace(model, mask=None), normals, face, nearest, 0).weights
        lift = (normals * (normals * (nearest - face)).sum(axis=0) * trust).T
        for _ in range(blurs):
            lift = shares * (neighbours @ lift)
        face = face + lift.T
    return replace(model, neutral=face + model.centre[:, None])

"""All that a solve needs, taken out of the scene. Nothing here calls Maya, so any thread may use it."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

import invrig_core
from invrig_core import InvRigError, Rig, Scans, Settings, Solution
from invrig_core.pictures import solve_picture
from invrig_core.pictures.comparison import Comparer
from invrig_core.progress import Progress
from invrig_core.solving.auto.lam import TradeOff, trade_off


@dataclass(frozen=True, eq=False)
class SceneSolution(Solution):
    """`to_world` has, for each frame, the matrix from the space that the scan was solved in to the world."""

    to_world: Mapping[int, np.ndarray] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Shot:
    """`scans` are numbered by scene frame. `current` (frames, controllers) is the animation in the scene.

    `held` gives the reason for each controller that cannot be keyed, and so keeps its `current` weights.
    With `markers` and no `landmarks` the scans are tracks, and `actor_neutral` is their rest frame.
    """

    model: Rig
    scans: Scans
    settings: Settings
    current: np.ndarray
    held: Mapping[str, str]
    mask: np.ndarray | None
    actor_neutral: np.ndarray | None
    _to_world: Mapping[int, np.ndarray]
    markers: Mapping[str, int] | None = None
    landmarks: Scans | None = None
    warnings: tuple[str, ...] = ()
    _is_in_scene: bool = False

    def solve(
        self,
        settings: Settings | None = None,
        *,
        frames: str | Iterable[int] | None = None,
        progress: Progress | None = None,
        **options: Any,
    ) -> Solution:
        """Solve all the frames, or some. `options` override `settings`, and `init` may be "current"."""
        arguments = self.arguments(settings, frames=frames, **options)
        solution = invrig_core.solve(progress=progress, **arguments)
        parts = {each.name: getattr(solution, each.name) for each in fields(solution)}
        parts["warnings"] += self.warnings
        if self.held:
            parts["warnings"] += (f"held at their values, and not keyed: {describe_held(self.held)}",)
        return SceneSolution(**parts, to_world=self._placed(solution))

    def _placed(self, solution: Solution) -> Mapping[int, np.ndarray]:
        """A scan in the scene stays where it is shown, though the solve has scaled it about the origin."""
        scale = float(solution.settings.scan_scale)
        if solution.poses is None or scale == 1 or not self._is_in_scene:
            return self._to_world
        shifts = np.tile(np.eye(4), (len(solution.frames), 1, 1))
        shifts[:, :3, 3] = (1 / scale - 1) * (solution.poses[:, :3] @ [*self.model.neutral.mean(axis=0), 1])
        return {
            frame: self._to_world[frame] @ shift for frame, shift in zip(solution.frames.tolist(), shifts)
        }

    def picture(self, solution: Solution, path: str | os.PathLike[str]) -> None:
        """Draw scan, solved face and error for the worst and some typical frames. It needs matplotlib."""
        solve_picture(path, self.model, self.scans, solution, **self._compared_with)

    def comparer(self, solution: Solution) -> Comparer:
        """What measures a solved face against its scan, for the picture and the heat map alike."""
        return Comparer(self.model, self.scans, solution, **self._compared_with)

    @property
    def _compared_with(self) -> dict[str, Any]:
        markers = self.markers if self.landmarks is None else None
        return {"actor_neutral": self.actor_neutral, "mask": self.mask, "markers": markers}

    def trade_off(
        self, settings: Settings | None = None, *, progress: Progress | None = None, **options: Any
    ) -> TradeOff:
        """Error against active controllers over λ, on a sample of the frames."""
        return trade_off(progress=progress, **self.arguments(settings, **options))

    def arguments(
        self, settings: Settings | None = None, *, frames: str | Iterable[int] | None = None, **options: Any
    ) -> dict[str, Any]:
        """The keyword arguments of the core's `solve` for this shot."""
        scans = self.scans if frames is None else self.scans.select(frames)
        current = self.current[np.searchsorted(self.scans.frames, scans.frames)]
        if isinstance(options.get("init"), str) and options["init"] == "current":
            options["init"] = current
        settings = settings or self.settings
        if settings.scan_scale == 1:  # it came with the scans, as their units
            settings = replace(settings, scan_scale=self.settings.scan_scale)
        tracked = {"markers": self.markers, "landmarks": self.landmarks}
        return {
            "rig": self.model,
            "scans": scans,
            "settings": settings,
            "mask": self.mask,
            "actor_neutral": self.actor_neutral,
            "held": {name: current[:, list(self.model.controllers).index(name)] for name in self.held},
            **{name: value for name, value in tracked.items() if value is not None},
            **options,
        }


def world_poses(solution: Solution) -> np.ndarray:
    """Matrices (frames, 4, 4) that take the model to the scan, where that is in the scene."""
    if solution.poses is None:
        raise no_head_poses("there are no head poses")
    to_world = solution.to_world if isinstance(solution, SceneSolution) else {}
    return np.array([to_world.get(frame, np.eye(4)) for frame in solution.frames.tolist()]) @ solution.poses


def no_head_poses(cause: str) -> InvRigError:
    return InvRigError(f"{cause}; solve with --align", "no_head_poses", {"align": True}, cause=cause)


def describe_held(held: Mapping[str, str]) -> str:
    by_reason = defaultdict(list)
    for name, reason in held.items():
        by_reason[reason].append(name)
    return "; ".join(f"{', '.join(names)} ({reason})" for reason, names in by_reason.items())

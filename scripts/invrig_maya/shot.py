"""All that a solve needs, taken out of the scene. Nothing here calls Maya, so any thread may use it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

import invrig_core
from invrig_core import InvRigError, Rig, Scans, Settings, Solution
from invrig_core.progress import Progress
from invrig_core.tuning import TradeOff, trade_off


@dataclass(frozen=True, eq=False)
class SceneSolution(Solution):
    """`to_world` has, for each frame, the matrix from the space that the scan was solved in to the world."""

    to_world: Mapping[int, np.ndarray] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Shot:
    """`scans` are numbered by scene frame. `current` (frames, controllers) is the animation in the scene.

    `held` gives the reason for each controller that cannot be keyed, and so keeps its `current` weights.
    """

    model: Rig
    scans: Scans
    settings: Settings
    current: np.ndarray
    held: Mapping[str, str]
    mask: np.ndarray | None
    actor_neutral: np.ndarray | None
    _to_world: Mapping[int, np.ndarray]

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
        if self.held:
            parts["warnings"] += (f"held at their values, and not keyed: {describe_held(self.held)}",)
        return SceneSolution(**parts, to_world=self._to_world)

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
        return {
            "rig": self.model,
            "scans": scans,
            "settings": settings or self.settings,
            "mask": self.mask,
            "actor_neutral": self.actor_neutral,
            "held": {name: current[:, list(self.model.controllers).index(name)] for name in self.held},
            **options,
        }


def world_poses(solution: Solution) -> np.ndarray:
    """Matrices (frames, 4, 4) that take the model to the scan, where that is in the scene."""
    if solution.poses is None:
        raise InvRigError("there are no head poses; solve with --align")
    to_world = solution.to_world if isinstance(solution, SceneSolution) else {}
    return np.array([to_world.get(frame, np.eye(4)) for frame in solution.frames.tolist()]) @ solution.poses


def describe_held(held: Mapping[str, str]) -> str:
    by_reason = defaultdict(list)
    for name, reason in held.items():
        by_reason[reason].append(name)
    return "; ".join(f"{', '.join(names)} ({reason})" for reason, names in by_reason.items())

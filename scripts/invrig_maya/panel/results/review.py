"""The solves of a take as one result, and whether the scene still holds them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from invrig_core.cli.console import counted
from invrig_core.model.frames import format_frames
from invrig_core.model.solution import ACTIVE_WEIGHT, Solution, concatenate, take_rows

from ...keys.keying import Keyed
from ...scans.shot import world_poses
from ..form.first_look import SCAN_FIELDS, listed
from ..form.values import Form
from ..notices import Notice, Remedy
from .result import Result, Scores

_READS_A_STEP = 1500
"""How many values `check_some` reads, so that Maya stays responsive on a long take."""
_MOST_TO_PIN = 0.25


class Review(Scores):
    """`latest` is the last solve, for `layer`. Other frames keep what `earlier` solves of these scans gave.

    `solution` has all those frames, with head poses in the world. `is_behind` marks the ones in which the
    animation is no longer what the solve left, or, until it is `keyed`, what the solve found.
    """

    def __init__(self, latest: Result, form: Form, layer: str, earlier: Review | None) -> None:
        self.latest, self.layer, self.rig = latest, layer, latest.shot.rig
        self.keyed: Keyed | None = None
        self.earlier = earlier
        self._take = [getattr(form, name) for name in (*SCAN_FIELDS, "offset", "parts")]
        own, count = latest.solution, len(latest.solution.frames)
        self.solution = replace(own, poses=None if own.poses is None else world_poses(own))
        self.is_latest, self.is_behind = np.ones(count, bool), np.zeros(count, bool)
        self._results, self._expected = np.full(count, latest), np.zeros_like(own.weights)
        if self.rig.exists:
            self._expected = self.rig.animation(own.frames)
        self._unchecked = np.zeros(0, int)
        if earlier is not None and earlier.rig is self.rig and earlier._take == self._take:
            self._take_in(earlier)

    def _take_in(self, earlier: Review) -> None:
        kept = ~np.isin(earlier.solution.frames, self.solution.frames)
        if not kept.any():
            return
        both = concatenate(_alike(self.solution, take_rows(earlier.solution, kept)))
        order = np.argsort(both.frames)

        def merged(new: np.ndarray, old: np.ndarray) -> np.ndarray:
            return np.concatenate([new, old[kept]])[order]

        self.solution = take_rows(both, order)
        self.is_latest = merged(self.is_latest, np.zeros_like(kept))
        self.is_behind = merged(self.is_behind, earlier.is_behind)
        self._results = merged(self._results, earlier._results)
        self._expected = merged(self._expected, earlier._expected)

    def result_at(self, frame: int) -> Result | None:
        row = self.row_of(frame)
        return None if row is None else self._results[row]

    def note_keys(self, keyed: Keyed) -> None:
        self.keyed, self.earlier = keyed, None
        self._expected[self.is_latest] = self.rig.animation(self.latest.solution.frames)
        self.is_behind[self.is_latest] = False

    @property
    def is_in_doubt(self) -> bool:
        return bool(len(self._unchecked)) and self.rig.exists

    def doubt(self) -> None:
        """The animation may have changed in any frame."""
        self._unchecked = np.arange(len(self.is_behind))

    def give_up(self) -> None:
        """What could not be checked is not vouched for."""
        self.is_behind[self._unchecked], self._unchecked = True, np.zeros(0, int)

    def check_frame(self, frame: int) -> None:
        """Some changes come with no message, such as a layer that is muted. One frame gives them away."""
        row = self.row_of(frame)
        if row is None or self.is_in_doubt or not self.rig.exists:
            return
        if self._differ(np.array([row]))[0] != self.is_behind[row]:
            self.doubt()

    def check_some(self) -> None:
        rows, self._unchecked = np.split(self._unchecked, [-(-_READS_A_STEP // self._expected.shape[1])])
        self.is_behind[rows] = self._differ(rows)

    def _differ(self, rows: np.ndarray) -> np.ndarray:
        now = self.rig.animation(self.solution.frames[rows])
        return np.abs(now - self._expected[rows]).max(axis=1) > ACTIVE_WEIGHT

    @property
    def is_undone(self) -> bool:
        """Whether nothing is left of the latest keys. A frame at rest, or pinned, looks the same either way."""
        frames, is_behind = self.solution.frames[self.is_latest], self.is_behind[self.is_latest]
        is_silent = (self.latest.solution.cardinality == 0) | self.latest.is_lost
        is_silent |= np.isin(frames, self.latest.solution.pins)
        return self.keyed is not None and bool(is_behind.any() and (is_behind | is_silent).all())

    def verdict(self, form: Form) -> Notice:
        """How the result stands to the scene."""
        changed = self.solution.frames[self.is_behind].tolist()
        if not self.rig.exists:
            return Notice("warning", "The face of this solve is no longer in the scene.")
        if self.keyed is None:
            if (self.is_behind & self.is_latest).any():
                return Notice(
                    "warning", "Not keyed. The animation has changed since this solve; solve again."
                )
            frames = counted(len(self.latest.solution.frames), "frame")
            return Notice("info", f"Solved {frames}, not keyed yet. Scrub to see it on the face.")
        if self.is_undone:
            return Notice("warning", "This solve is no longer in the scene: it was undone or replaced.")
        if not changed:
            return Notice("good", describe_keys(self.keyed))
        text = f"{counted(len(changed), 'frame')} changed since the solve: {listed(changed)}."
        pins = form.pinned_if_valid
        if set(changed) <= set(pins):
            return Notice(
                "info",
                f"{text} Solve again to blend the pinned {'pose' if len(changed) == 1 else 'poses'} in.",
            )
        pin = Remedy(
            "Pin it" if len(changed) == 1 else "Pin them", {"pins": format_frames([*pins, *changed])}
        )
        return Notice("warning", text, pin if len(changed) <= _MOST_TO_PIN * len(self.is_behind) else None)


def describe_keys(keyed: Keyed) -> str:
    what = f"{counted(len(keyed.channels), 'control')} on {counted(len(keyed.frames), 'frame')}"
    return f"Keyed {what}: {keyed.keys:,} {'key' if keyed.keys == 1 else 'keys'} on {keyed.layer}."


def _alike(*parts: Solution) -> list[Solution]:
    """With the same columns. Head poses are kept only if every frame has one."""
    has_poses = all(part.poses is not None for part in parts)
    return [
        replace(
            part,
            poses=part.poses if has_poses else None,
            coverage=np.ones(len(part.frames)) if part.coverage is None else part.coverage,
        )
        for part in parts
    ]

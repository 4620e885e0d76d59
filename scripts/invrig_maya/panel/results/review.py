"""The solves of a take as one result, and whether the scene still holds them."""

from __future__ import annotations

import itertools
import time
from dataclasses import replace
from functools import partial

import numpy as np

from invrig_core import Finding, Solution
from invrig_core.host import ACTIVE_WEIGHT, concatenate, counted, format_frames, take_rows

from ...keys.keying import Keyed
from ...scans.solution import world_poses
from ...scene.animation.timed_reads import animation_at
from ...scene.host.events import may_follow
from ...scene.nodes import Node
from ..form.values import Form
from ..notices import Notice, Remedy, listed_frames
from .result import Result, Statistics

_FRAMES_A_READ, _SECONDS_A_STEP = 1000, 0.01
"""How much `check_some` does, so that Maya stays responsive on a long take."""
_MOST_TO_PIN = 0.25
_MENDED = 0.7
"""Of the error that there was."""


class Review(Statistics):
    """`latest` is the last solve, for `layer`. Other frames keep what `earlier` solves of these scans gave.

    `solution` has all those frames, with head poses in the world. `is_edited` marks the ones in which the
    animation is no longer what the solve left, or, until it is `keyed`, what the solve found.
    A review that `is_of_keys` has no solve: its weights are the animation that the scene had.
    """

    def __init__(
        self, latest: Result, take: object, layer: str, earlier: Review | None, is_of_keys: bool = False
    ) -> None:
        self.latest, self.layer, self.rig = latest, layer, latest.shot.rig
        self.keyed: Keyed | None = None
        self.take, self.earlier, self.is_of_keys = take, earlier, is_of_keys
        self.is_of_other_scans, self._controls = False, self.rig.wiring.controls
        own, count = latest.solution, len(latest.solution.frames)
        self.solution = replace(own, poses=None if own.poses is None else world_poses(own))
        self.is_latest, self._results = np.ones(count, bool), np.full(count, latest)
        self._differs = np.zeros((count, len(self._controls.channels)), bool)
        self._expected = self._animation(own.frames) if self.rig.exists else np.zeros(self._differs.shape)
        self._slack = (
            ACTIVE_WEIGHT
            * np.abs(self._controls.spans)[np.unique(self._controls.owners, return_index=True)[1]]
        )
        self._unchecked: set[tuple[int, int]] = set()
        """Each is a control, and the first of some rows."""
        if earlier is not None and earlier.rig is self.rig and not earlier.is_of_other_scans:
            self._merge(earlier)

    def _merge(self, earlier: Review) -> None:
        kept = ~np.isin(earlier.solution.frames, self.solution.frames)
        if not kept.any():
            return
        both = concatenate(_alike(self.solution, take_rows(earlier.solution, kept)))
        order = np.argsort(both.frames)

        def merged(new: np.ndarray, old: np.ndarray) -> np.ndarray:
            return np.concatenate([new, old[kept]])[order]

        findings = (
            *self.solution.findings,
            *filter(partial(self._remains, earlier), earlier.solution.findings),
        )
        ordered = tuple(sorted(findings, key=lambda each: -each.severity))
        self.solution = replace(take_rows(both, order), findings=ordered)
        self.is_latest = merged(self.is_latest, np.zeros_like(kept))
        self._differs = merged(self._differs, earlier._differs)
        self._results = merged(self._results, earlier._results)
        self._expected = merged(self._expected, earlier._expected)
        if earlier.needs_check:
            self.invalidate()

    def _remains(self, earlier: Review, finding: Finding) -> bool:
        """A few frames that are solved again cannot show what only the whole take did. So an earlier finding
        stays until the error in its frames has fallen, or it is found anew.
        """
        own = self.latest.solution
        if any(
            each.kind == finding.kind and each.first <= finding.last and finding.first <= each.last
            for each in own.findings
        ):
            return False
        frames = np.arange(finding.first, finding.last + 1)
        if not np.isin(frames, own.frames).all():
            return True
        now, before = (
            each.errors_mm[np.isin(each.solution.frames, frames)] for each in (self.latest, earlier)
        )
        return bool(now.mean() > _MENDED * before.mean())

    def _animation(self, frames: np.ndarray) -> np.ndarray:
        """In the channels' values, since weights would hide a change beyond a control's range."""
        return animation_at(self._controls.channels, frames)

    @property
    def is_edited(self) -> np.ndarray:
        return np.asarray(self._differs.any(axis=1))

    @property
    def is_by_hand(self) -> np.ndarray:
        """For each frame, whether it was edited since, or has hand keys that the keying kept."""
        kept = [frame for frames in self.keyed.edits.values() for frame in frames] if self.keyed else []
        return np.asarray(self.is_edited | np.isin(self.solution.frames, kept))

    def result_at(self, frame: int) -> Result | None:
        row = self.row_of(frame)
        return None if row is None else self._results[row]

    def note_keys(self, keyed: Keyed) -> None:
        self.keyed, self.earlier = keyed, None
        self._expected[self.is_latest] = self._animation(self.latest.solution.frames)
        self._differs[self.is_latest] = False

    @property
    def needs_check(self) -> bool:
        return bool(self._unchecked) and self.rig.exists

    def invalidate(self, curves: set[Node] | None = None) -> None:
        """The animation may have changed in any frame: by an edit of `curves`, or in any way."""
        if self.rig.exists:
            channels = enumerate(self._controls.channels)
            columns = [index for index, each in channels if curves is None or may_follow(each, curves)]
            self._unchecked.update(itertools.product(columns, range(0, len(self._differs), _FRAMES_A_READ)))

    def abandon_check(self) -> None:
        """What could not be checked is not vouched for."""
        while self._unchecked:
            column, first = self._unchecked.pop()
            self._differs[first : first + _FRAMES_A_READ, column] = True

    def check_frame(self, frame: int) -> None:
        """Some changes come with no message, such as a layer that is muted. One frame gives them away."""
        row = self.row_of(frame)
        if row is None or self.needs_check or not self.rig.exists:
            return
        differs = np.abs(self._animation(np.array([frame]))[0] - self._expected[row]) > self._slack
        if (differs != self._differs[row]).any():
            self.invalidate()

    def check_some(self) -> None:
        end = time.monotonic() + _SECONDS_A_STEP
        for column, first in list(self._unchecked):
            rows = slice(first, first + _FRAMES_A_READ)
            now = animation_at([self._controls.channels[column]], self.solution.frames[rows])[:, 0]
            self._differs[rows, column] = np.abs(now - self._expected[rows, column]) > self._slack[column]
            self._unchecked.remove((column, first))
            if time.monotonic() > end:
                return

    @property
    def is_undone(self) -> bool:
        """Whether nothing is left of the latest keys. A frame at rest, or pinned, cannot tell."""
        frames, is_edited = self.solution.frames[self.is_latest], self.is_edited[self.is_latest]
        is_silent = (self.latest.solution.cardinality == 0) | self.latest.is_lost
        is_silent |= np.isin(frames, self.latest.solution.pins)
        return self.keyed is not None and bool(is_edited.any() and (is_edited | is_silent).all())

    @property
    def is_pending(self) -> bool:
        """Whether it is a solve that waits to be keyed or discarded."""
        return self.keyed is None and not self.is_of_keys

    @property
    def can_key(self) -> bool:
        return self.rig.exists and (self.is_pending or self.is_undone)

    def status(self, form: Form) -> Notice:
        """How the result stands to the scene."""
        changed = self.solution.frames[self.is_edited].tolist()
        if not self.rig.exists:
            return Notice("warning", "The face of this result is no longer in the scene.")
        if self.is_of_keys:
            if changed or self.is_of_other_scans:
                return Notice("info", "The keys or the scans have changed since. Review the keys again.")
            return Notice(
                "info", f"These are the scene's keys in {counted(len(self.solution.frames), 'frame')}."
            )
        if self.is_of_other_scans:
            return Notice("info", "The scans have changed since this solve. Solve again.")
        if self.keyed is None:
            if (self.is_edited & self.is_latest).any():
                return Notice(
                    "warning", "Not keyed. The animation has changed since this solve; solve again."
                )
            frames = counted(len(self.latest.solution.frames), "frame")
            return Notice(
                "info",
                f"Solved {frames} for {form.layer or self.layer}, not keyed yet. Scrub to review.",
            )
        if self.is_undone:
            return Notice("warning", "This solve is no longer in the scene: it was undone or replaced.")
        if not changed and self.solution.settings.force:
            return Notice("warning", f"{describe_keys(self.keyed)} The scans do not fit the rig.")
        if not changed:
            return Notice("good", describe_keys(self.keyed))
        text = f"{counted(len(changed), 'frame')} changed since the solve: {listed_frames(changed)}."
        pins = form.pinned_if_valid
        if set(changed) <= set(pins):
            return Notice(
                "info",
                f"{text} Solve again to blend the pinned {'pose' if len(changed) == 1 else 'poses'} in.",
            )
        pin = Remedy(
            "Pin it" if len(changed) == 1 else "Pin them", {"pins": format_frames([*pins, *changed])}
        )
        return Notice("warning", text, (pin,) if len(changed) <= _MOST_TO_PIN * len(self.is_edited) else ())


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

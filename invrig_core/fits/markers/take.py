"""A take of markers as a registered solve: ‖(f(w) − f(0))[vertices] − S·(tracks − rest)‖² + λ·Σw.

S is the similarity that takes the mapped markers at rest onto their vertices.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...diagnosis.sizes import rig_size_finding
from ...errors import InvRigError
from ...findings import Finding
from ...rig import Rig
from ...scans import ArrayScans, Scans
from ...settings import Settings
from ...sides import side_pairs
from ...solution import Solution
from ...task import Task, make_task
from ...task import _mask as checked_mask
from ..rigid import best_poses, moved
from . import remarks
from .attaching import Skin, attach, checked_placement, strays
from .judging import poor_fit
from .naming import LEAST_MAPPED, mapped, names_of
from .points import rig_of_points, seen_controllers
from .rest import LEAST_SEEN, is_seen, read_tracks, rest_of
from .trial import head_motion, sample, trial

_LEAST_PRESENCE = 0.1
"""An unnamed point that the rest frame lacks is a reflection, unless this share of the frames has it."""
_RIGID_MM = 4.0


class MarkerTake:
    """Takes the arguments of `solve`. `task` solves a small rig of the markers, at the rig's size."""

    def __init__(
        self,
        rig: Rig,
        tracks: Scans | ArrayLike,
        settings: Settings | None = None,
        *,
        markers: Mapping[Any, int],
        frames: str | Iterable[int] | None = None,
        mask: ArrayLike | None = None,
        actor_neutral: Scans | ArrayLike | None = None,
        held: Mapping[str, ArrayLike] | None = None,
        **options: Any,
    ) -> None:
        if not isinstance(rig, Rig):
            raise InvRigError(f"rig: expected a Rig, as load_rig returns, not {type(rig).__name__}")
        start = {} if isinstance(options.get("init", ""), str) else {"init": options.pop("init")}
        self._asked = Settings.from_dict({**(settings or Settings()).to_dict(), **options})
        if self._asked.match != "vertex":
            raise InvRigError("--markers with --match surface needs the markers' tracks: give --landmarks")
        whole = tracks if isinstance(tracks, Scans) else ArrayScans(tracks, name="tracks")
        self._rig, self._skin = rig, rig.cached(Skin)
        self._findings: list[Finding] = []
        borrowed = self._attach(whole, markers, actor_neutral, mask)
        self._correct_rest(borrowed)
        self._drop_loose()
        self._find_scale(whole.has_units)

        scans = ArrayScans(self._tracks, whole.frames, whole.name)
        inner = self._inner_settings()
        extras: dict[str, Any] = {
            "frames": frames if frames is None or isinstance(frames, str) else list(frames)
        }
        extras.update(start, mask=self._mask)
        holds = dict(held or {})
        self._off = self._unseen(make_task(self._points, scans, inner, held=holds, **extras))
        holds.update(dict.fromkeys(self._off, 0.0))
        self.task = make_task(self._points, scans, inner, held=holds, **extras)

    def _attach(
        self,
        whole: Scans,
        markers: Mapping[Any, int],
        actor_neutral: Scans | ArrayLike | None,
        mask: ArrayLike | None,
    ) -> dict[int, int]:
        """Bring the markers that are tracked onto the rig. Returns `Rest.borrowed` for those."""
        rig, skin, tracks = self._rig, self._skin, read_tracks(whole)
        indices, vertices = mapped(whole, markers, rig.vertex_count)
        rest, names = rest_of(whole, tracks, actor_neutral), np.array(names_of(whole))
        presence = is_seen(tracks).mean(axis=0)
        kept = is_seen(rest.points) & (presence > 0)
        kept[[at for at in rest.borrowed if at not in indices and presence[at] < _LEAST_PRESENCE]] = False
        if len(lost := names[indices[~kept[indices]]].tolist()):
            if len(indices) - len(lost) < LEAST_MAPPED:
                cause = (
                    f"{remarks.listed(lost)} never seen, which leaves fewer than {LEAST_MAPPED} of the map"
                )
                raise InvRigError(f"{whole.name}: {cause}")
            self._findings.append(remarks.never_seen(lost))
        place_of = np.cumsum(kept) - 1
        indices, vertices = place_of[indices[kept[indices]]], vertices[kept[indices]]
        self._names, points = names[kept], rest.points[kept]
        self._placement = checked_placement(skin, points, indices, vertices, self._names.tolist())
        if len(stray := strays(skin, points[indices], rig.neutral[vertices])):
            self._findings.append(remarks.misplaced(self._names[indices[stray]].tolist()))
        self._tracks, placed = self._placement(tracks[:, kept]), self._placement(points)
        self._vertices = attach(skin, placed, indices, vertices)
        self._points, self._pivot = rig_of_points(rig, placed, self._vertices), placed[indices].mean(axis=0)
        self._mask = _mask_at(self._vertices, mask, rig.vertex_count)
        return {int(place_of[at]): frame for at, frame in rest.borrowed.items() if kept[at]}

    def _correct_rest(self, borrowed: dict[int, int]) -> None:
        """Take off the expression of the frames that stood in for gaps in the rest frame."""
        markers, mask = list(borrowed), self._mask * (self._vertices >= 0)
        mask[markers] = 0
        if markers and np.count_nonzero(mask) >= LEAST_MAPPED:
            misses = trial(self._points, self._tracks[list(borrowed.values())], mask, align=True).misses
            rest = self._points.neutral.copy()
            rest[markers] += misses[np.arange(len(markers)), markers]
            self._points = replace(self._points, neutral=rest)

    def _drop_loose(self) -> None:
        """A marker off the skin steadies the pose if it is fixed to the head, and else is left out."""
        is_off, on_face = self._vertices < 0, self._mask * (self._vertices >= 0)
        if is_off.any():
            misses = trial(self._points, self._sample(on_face), on_face, align=True).misses
            squares, counts = np.nansum(misses**2, axis=(0, 2)), is_seen(misses).sum(axis=0)
            is_loose = is_off & (squares >= counts * (_RIGID_MM * self._skin.mm) ** 2)
            self._mask[is_loose] = 0
            if is_loose.any():
                self._findings.append(remarks.left_out(self._names[is_loose].tolist()))
        self._tracks[:, self._mask == 0] = self._points.neutral[self._mask == 0]
        self._tracks[(is_seen(self._tracks) & (self._mask > 0)).sum(axis=1) < LEAST_SEEN] = np.nan

    def _sample(self, mask: np.ndarray) -> np.ndarray:
        frames = np.flatnonzero((is_seen(self._tracks) & (mask > 0)).sum(axis=1) >= LEAST_SEEN)
        if not len(frames):
            raise InvRigError(
                f"markers: no frame shows {LEAST_SEEN} of those on the face that are not masked"
            )
        return self._tracks[sample(frames)]

    def _find_scale(self, has_units: bool) -> None:
        """The weights do not depend on it. It gives the poses their unit."""
        scale, size = self._asked.scan_scale, 1 / self._placement.scale
        if scale == "auto" or (scale == 1 and not has_units):
            scale = float(f"{1 / size:.6g}")
        self._asked = replace(self._asked, scan_scale=scale)
        self._placement = self._placement._replace(scale=self._placement.scale / float(scale))
        self._findings += remarks.on_size(size * float(scale))

    def _inner_settings(self) -> Settings:
        asked, has_gaps = self._asked, not is_seen(self._tracks).all()
        if has_gaps and asked.method != "full":
            raise InvRigError(f"the {asked.method} method cannot solve tracks with gaps; use --method full")
        sampled, align = self._sample(self._mask), asked.align
        if not align and (motion := head_motion(self._points, sampled, self._mask, self._skin.mm)):
            align = asked.method == "full"
            self._findings.append(remarks.head_moves(10 * motion, is_taken_out=align))
        # Sides are told from directions by the whole face, which the small rig lacks.
        sides = side_pairs(self._rig) if asked.tie_sides else []
        ties = (*asked.tie, *((self._rig.controllers[a], self._rig.controllers[b]) for a, b in sides))
        return replace(asked, align=align, holes=has_gaps, scan_scale=1.0, tie=ties, tie_sides=False)

    def _unseen(self, task: Task) -> list[str]:
        """The free controllers that would only fit noise. Tied ones are seen if any of them is."""
        align, mm = task.settings.align, self._skin.mm
        noise = np.quantile(trial(self._points, self._sample(self._mask), self._mask, align).rms, 0.75)
        seen = seen_controllers(self._rig, self._points, self._mask > 0, align, mm, noise)
        unknown_of, is_held = task.constraints.unknown_of, task.constraints.start(np.arange(1), None)[1][:, 0]
        is_off = ~np.isin(unknown_of, unknown_of[seen]) & ~is_held[unknown_of]
        names = np.array(self._rig.controllers)[is_off].tolist()
        if names:
            self._findings.append(remarks.unseen(names))
        return names

    def settings(self, solved: Settings) -> Settings:
        """What was asked for, with the numbers that stand for "auto" in `solved`."""
        return replace(self._asked, lam=solved.lam, smooth=solved.smooth)

    def on_tracks(self, solution: Solution) -> Solution:
        """A solution of `task`, with poses from the rig to the tracks."""
        poses = solution.poses if self._asked.align else None
        poses = None if poses is None else self._placement.undone(poses, self._pivot)
        return replace(solution, settings=self.settings(solution.settings), poses=poses)

    def compared(self, frame: int, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The tracked and the solved markers (markers, 3) on the rig, each moved from its vertex at rest.

        The head's motion is taken out. Gaps, and markers that are not on the face, are NaN.
        """
        scans, solved = self.task.scans, self._points.evaluate(weights)
        tracked = next(scans.read([np.searchsorted(scans.frames, frame)]))
        if self.task.settings.align:
            pose = best_poses(np.nan_to_num(tracked).T, solved.T, self._mask * is_seen(tracked))
            tracked = moved(pose, tracked.T).T
        onto_skin = self._rig.neutral[self._vertices] - self._points.neutral
        onto_skin[(self._vertices < 0) | (self._mask == 0)] = np.nan
        return tracked + onto_skin, solved + onto_skin

    def findings(self, task: Task, solution: Solution) -> Iterator[Finding]:
        if finding := poor_fit(task, solution, self._names, self._off, self._skin.mm):
            yield finding
        if finding := rig_size_finding(self._rig):
            yield finding
        yield from self._findings


def _mask_at(vertices: np.ndarray, mask: ArrayLike | None, vertex_count: int) -> np.ndarray:
    """A marker counts as its vertex does, and one off the skin as much as any."""
    if mask is None:
        return np.ones(len(vertices))
    weights = checked_mask(mask, vertex_count)[vertices]
    if np.count_nonzero(weights[vertices >= 0]) < LEAST_SEEN:
        raise InvRigError(f"mask: it leaves fewer than {LEAST_SEEN} markers")
    return np.where(vertices < 0, weights[vertices >= 0].max(), weights)

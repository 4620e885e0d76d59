"""The live preview: the current frame, solved again whenever λ changes."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Callable

from invrig_core.errors import InvRigError
from invrig_core.model.scans import ArrayScans

from ...rig.scene_rig import SceneRig
from ...scans.shot import Shot
from ..form.gather import gather_shot
from ..form.values import Form
from ..jobs import Job
from ..notices import Notice, failure
from .lambda_steps import at_scale_of, lam_at, pays_to_solve_all, solve_all, solve_one
from .result import Result


class FrameResults:
    """One frame's results by λ. The λ asked for comes first, and then every step of the slider.

    For a raw scan those steps are only sketches, to follow the hand until each is solved in its turn.
    """

    def __init__(self, shot: Shot, steps: range) -> None:
        scans = shot.scans  # in memory, or each solve would read the file again
        self._shot = replace(shot, scans=ArrayScans([next(scans.read([0]))], scans.frames, scans.name))
        self._shot.scans.names = scans.names
        self._steps = steps
        self._known: dict[float, Result] = {}
        self._sketches: dict[float, Result] = {}
        self._latest: Result | None = None
        self.jobs: dict[str, Job[dict[float, Result]]] = {}

    def nearest(self, lam: float) -> Result | None:
        """The result for `lam`; until there is one, its sketch or the last that came in."""
        for kind in [kind for kind, job in self.jobs.items() if job.is_done]:
            results = self.jobs.pop(kind).outcome()
            is_sketched = kind == "all" and self._shot.settings.match == "surface"
            (self._sketches if is_sketched else self._known).update(results)
            if kind == "one":
                (self._latest,) = results.values()
                self._shot = at_scale_of(self._latest, self._shot)
        self._latest = self._known.get(lam, self._sketches.get(lam, self._latest))
        return self._latest

    def is_sketch(self, lam: float) -> bool:
        return lam in self._sketches and lam not in self._known

    def work_on(self, form: Form) -> None:
        shot = self._shot
        if form.lam not in self._known:
            if "one" not in self.jobs:
                self.jobs["one"] = Job(lambda progress: {form.lam: solve_one(shot, form, progress)})
            return
        if "one" in self.jobs:
            self.jobs.pop("one").cancel()
        if self._steps and pays_to_solve_all(form):
            self.jobs["all"] = Job(partial(solve_all, shot, form, list(map(lam_at, self._steps))))
            self._steps = range(0)

    def cancel(self) -> None:
        while self.jobs:
            self.jobs.popitem()[1].cancel()


class LivePreview:
    """Keeps `result` at the current frame's solve. `notice` tells of it, or of why there is none."""

    def __init__(self, rig: SceneRig) -> None:
        self.result: Result | None = None
        self.notice = Notice("info", "Solving this frame…")
        self._rig = rig
        self._results: FrameResults | None = None
        self._gathered: object = None
        self._last: tuple[Form, Result] | None = None

    @property
    def jobs(self) -> list[Job[dict[float, Result]]]:
        return list(self._results.jobs.values()) if self._results else []

    def update(self, form: Form, frame: int, steps: range, before_reading: Callable[[], None]) -> None:
        but_lam = replace(form, lam=0.0, auto_lam=False)
        wanted = frame, but_lam
        try:
            if wanted != self._gathered:
                self.stop()
                self._gathered = wanted
                if frame in form.pinned:
                    self.notice = Notice("info", f"Frame {frame} is pinned, so it stays as it is.")
                    return
                before_reading()
                earlier = self._last[1] if self._last is not None and self._last[0] == but_lam else None
                shot = at_scale_of(earlier, gather_shot(self._rig, form, only=frame))
                self._results = FrameResults(shot, steps)
            if self._results is not None:
                self._tell(self._results.nearest(form.lam), frame, self._results.is_sketch(form.lam))
                self._results.work_on(form)
                self._last = self._last if self.result is None else (but_lam, self.result)
        except InvRigError as error:
            self.stop()
            self.notice = failure(error)._replace(level="warning")

    def _tell(self, result: Result | None, frame: int, is_sketch: bool) -> None:
        self.result = result
        if result is not None:
            text = f"Frame {frame}{', roughly' if is_sketch else ''}: {result.summary()}"
            self.notice = Notice("warning" if result.is_lost[0] else "info", text)

    def read_again(self) -> None:
        """The animation that the solve allows for may have changed."""
        self._gathered = None

    def stop(self) -> None:
        if self._results is not None:
            self._results.cancel()
        self._results = self.result = None

"""The live preview: the current frame, solved again whenever λ changes."""

from __future__ import annotations

from dataclasses import replace

from invrig_core.errors import InvRigError
from invrig_core.scans import ArrayScans

from ..preview import Preview
from ..scene_rig import SceneRig
from ..shot import Shot
from .form import Form
from .jobs import Job
from .notices import Notice, failure
from .result import Result
from .shots import gather_shot


class LivePreview:
    """Keeps the face posed as the current frame solves. While a solve runs, only the latest λ waits."""

    def __init__(self, rig: SceneRig) -> None:
        self._rig = rig
        self.result: Result | None = None
        self.notice: Notice | None = None
        self.job: Job[Result] | None = None
        self._preview = Preview(rig)
        self._is_posed = False
        self._shot: Shot | None = None
        self._gathered: object = None
        self._lam: float | None = None

    def update(self, form: Form, frame: int) -> None:
        try:
            self._gather(form, frame)
            if self.job is not None and self.job.is_done:
                job, self.job = self.job, None
                self.result, self._is_posed = job.outcome(), False
                self.notice = Notice("info", f"Frame {frame}: {self.result.summary()}")
            if self.job is None and self._shot is not None and self._lam != form.lam:
                self.job, self._lam = start_solve(self._shot, form), form.lam
            if self.result is not None and not self._is_posed:
                self._preview.show(self.result.solution.weights[0])
                self._is_posed = True
        except InvRigError as error:
            self.hide()
            self.result, self.notice = None, failure(error)._replace(level="warning")

    def _gather(self, form: Form, frame: int) -> None:
        wanted = (frame, replace(form, lam=0.0, auto_lam=False))
        if wanted != self._gathered:
            self.stop()
            self._gathered, self._shot, self._lam, self.result = wanted, None, None, None
            self._shot = in_memory(gather_shot(self._rig, form, only=frame))

    def pose_again(self) -> None:
        """After a change of time, which puts keyed controllers back on their curves."""
        self._is_posed = False

    def hide(self) -> None:
        self._is_posed = False
        self._preview.restore()

    def stop(self) -> None:
        if self.job is not None:
            self.job.cancel()
        self.job = None
        self.hide()


def in_memory(shot: Shot) -> Shot:
    """So that dragging λ does not read the file again and again."""
    return replace(shot, scans=ArrayScans([next(shot.scans.read([0]))], shot.scans.frames, shot.scans.name))


def start_solve(shot: Shot, form: Form) -> Job[Result]:
    return Job(lambda report: Result(shot, shot.solve(lam=form.lam, smooth=0, progress=report, **form.start)))

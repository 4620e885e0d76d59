"""What the panel knows, kept in step with the scene and the workers. It is for the main thread."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from typing import Any, Callable, NamedTuple

from invrig_core.errors import Cancelled
from invrig_core.progress import Progress
from invrig_core.solving.auto.lam import TradeOff

from ..rig.scene_rig import SceneRig
from ..scene.host.events import Events
from ..scene.timeline import stop_playback
from .form import picking, storage
from .form.checks import Checks
from .form.values import Form
from .jobs import Job
from .notices import Notice, failure
from .results.lambda_steps import steps_for
from .results.result import Result
from .results.viewport import Viewport

Waiting = Callable[[str], AbstractContextManager[Progress]]


class Activity(NamedTuple):
    label: str
    job: Job[Any]
    finish: Callable[[Any], None]


class State:
    """The view calls `poll` soon after `wake`, and for as long as `needs_poll`; and redraws on `changed`.

    `waiting(label)` gives the progress callback for reading the scene, which only the main thread may do.
    """

    form: Form
    notices: list[Notice]
    rig: SceneRig | None
    curve: TradeOff | None
    result: Result | None

    def __init__(self) -> None:
        self.changed: Callable[[], None] = lambda: None
        self.wake: Callable[[], None] = lambda: None
        self.waiting: Waiting = lambda label: nullcontext(lambda done, total: True)
        self.is_open, self.is_reading = True, False
        self.activity: Activity | None = None
        self.viewport = Viewport()
        self._is_stale = self._is_interrupted = self._is_leaving = False
        self._events = Events(
            edited=self.touch,
            time_changed=self._time_changed,
            paused=self._pause,
            leaving=self._leave_scene,
            arrived=self._enter_scene,
            exiting=self.close,
        )
        self._enter_scene()

    @property
    def is_ready(self) -> bool:
        return bool(self.form.mesh) and self.form.has_scans

    def _set(self, **changes: Any) -> None:
        before, self.form = self.form, replace(self.form, **changes)
        if self.form == before:
            return
        if self.form.auto_lam and self.curve is not None:
            self.form = replace(self.form, lam=self.curve.elbow)
        storage.save(self.form)
        self.notices = []
        if (self.form.mesh, self.form.controls) != (before.mesh, before.controls):
            self._set_rig(None)
        if replace(self.form, lam=before.lam, auto_lam=before.auto_lam) != before:
            self.curve = None

    def _set_rig(self, rig: SceneRig | None) -> None:
        if rig is not self.rig:
            self.viewport.stop_preview()
            self.viewport.set_heat_map(False)
            self.rig, self.curve, self.result = rig, None, None

    @contextmanager
    def _reading(self, label: str) -> Iterator[Progress]:
        """The scene is posed and moved in time meanwhile, so nothing else of ours may look at it."""
        stop_playback()
        self.viewport.hide()
        self.is_reading, self._is_interrupted = True, False
        try:
            with self.waiting(label) as report:
                yield lambda done, total: report(done, total) is not False and not self._is_interrupted
        finally:
            self.is_reading = False
        if self._is_interrupted:
            raise Cancelled

    def stand_down(self) -> None:
        """Stop all work, and leave nothing of ours in the scene."""
        self._is_interrupted = True
        self._drop_activity()
        self.viewport.stop_preview()
        self.viewport.set_heat_map(False)
        self.touch()

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            self.changed = self.wake = lambda: None
            self._events.remove()
            self.stand_down()

    def _drop_activity(self) -> None:
        if self.activity is not None:
            self.activity.job.cancel()
        self.activity = None

    @property
    def needs_poll(self) -> bool:
        has_work = self._is_stale or self.activity is not None or self.viewport.is_solving
        return has_work and self.is_open and not self._is_leaving

    def poll(self, may_key: bool = True) -> None:
        """Without `may_key` a finished solve waits, so that its keys do not join the artist's own edit."""
        if not self.needs_poll or self.is_reading:
            return
        activity = self.activity
        if activity is not None and activity.job.is_done and may_key:
            self.activity = None
            with self.reporting():
                self._follow_names()
                activity.finish(activity.job.outcome())
        elif self._is_stale or self.viewport.has_news:
            self._catch_up()

    @contextmanager
    def reporting(self) -> Iterator[None]:
        self._is_leaving = False  # the other scene may have failed to open
        try:
            yield
        except Cancelled:
            self.viewport.stop_preview()
            self.notices = [Notice("info", "Cancelled. The scene is as it was.")]
        except Exception as error:
            self.notices = [failure(error)]
        if self.is_open:
            self._catch_up()

    def _catch_up(self) -> None:
        self._is_stale = False
        try:
            self._follow_names()
            self.checks.run(self.rig, self.form, self._names.present)
            self.viewport.update(
                self.rig, self.form, self.result, steps_for(self.curve), self.activity is not None
            )
        except Exception as error:
            self.viewport.stop_preview()
            self.viewport.set_heat_map(False)
            self.notices = [failure(error)]
        self.changed()

    def _follow_names(self) -> None:
        before, self.form = self.form, self._names.follow(self.form)
        if self.form != before:
            storage.save(self.form)

    def touch(self) -> None:
        """The scene may have changed."""
        self._is_stale = True
        self.wake()

    def _time_changed(self) -> None:
        self.viewport.time_changed()
        self.touch()

    def _pause(self, is_paused: bool) -> None:
        self.viewport.pause(is_paused)
        if not self.is_reading:
            self._follow_names()  # so that a save has the latest
        self.touch()

    def _leave_scene(self) -> None:
        self._is_leaving = True
        self.stand_down()
        self.changed()

    def _enter_scene(self) -> None:
        self._is_leaving = False
        self.form, problem = storage.load()
        self.notices = [Notice("warning", problem)] if problem else []
        self.rig = self.curve = self.result = None
        self.checks, self._names = Checks(), picking.Names()
        self.touch()

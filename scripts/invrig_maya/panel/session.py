"""All that the artist can ask of the panel, without any Qt."""

from __future__ import annotations

import functools
from dataclasses import replace
from typing import Any, Callable, TypeVar

from invrig_core.cli.console import counted
from invrig_core.errors import Cancelled, InvRigError
from invrig_core.formats.scans.loading import holds_tracks
from invrig_core.formats.tables import save_weights, write_poses
from invrig_core.pictures import check_picture
from invrig_core.solving.auto.lam import TradeOff

from ..keys.keying import key
from ..rig.reading import read_rig
from ..rig.scene_rig import SceneRig
from ..scans.masks import selection_mask
from ..scans.shot import Shot, world_poses
from ..scene.guards import unrecorded
from ..scene.locators import is_locator_group
from ..scene.timeline import set_time
from .form import picking
from .form.gather import gather_shot
from .form.values import lam_in, names_in, pack_mask, path_in
from .jobs import Job
from .notices import Explained, Notice, failure, warning
from .results.result import Result, solve_shot
from .state import Activity, State

Action = TypeVar("Action", bound=Callable[..., None])


def action(method: Action) -> Action:
    """Something that the artist asks for. It ends in `notices`, never in an exception."""

    @functools.wraps(method)
    def run(session: Session, *arguments: Any, **options: Any) -> None:
        if session.is_open and not session.is_reading:
            with session.reporting():
                method(session, *arguments, **options)

    return run  # type: ignore[return-value]


class Session(State):
    @action
    def edit(self, **changes: Any) -> None:
        if holds_tracks(path_in(changes.get("scan_files", ""))):
            changes.setdefault("match", "markers")
        self._set(**changes)
        if self.form.mesh and {"mesh", "controls"} & set(changes):
            self._read_rig()

    @action
    def type_lam(self, text: str) -> None:
        self._set(lam=lam_in(text), auto_lam=False)

    @action
    def take_face(self) -> None:
        """The first selected mesh. Any others are its scans."""
        face, *scans = picking.selected_meshes("the face's mesh")
        self._set(mesh=face)
        rig = self._read_rig()
        if scans:
            self._take_scans(scans)
        elif not self.form.has_scans and (scan := picking.likely_scan(rig)):
            self._set(source="scene", scan_meshes=scan)

    @action
    def read_again(self) -> None:
        self.checks.forget()
        self._read_rig(refresh=True)

    @action
    def take_selected(self, field: str) -> None:
        """For the scans, the controls, the head, the landmarks or the actor's neutral."""
        if field == "scan_meshes":
            self._take_scans(picking.selected_meshes("the scan"))
        elif field == "controls":
            self.edit(controls=" ".join(picking.selected_nodes("the face's controls")))
        elif field == "head":
            self._set(head=picking.selected_nodes("the head's control")[0])
        elif field == "landmarks":
            self._set(landmarks=picking.selected_nodes("the group of locators")[0])
        else:
            self._set(actor_neutral=picking.selected_meshes("the actor's neutral mesh")[0])

    @action
    def take_mask(self) -> None:
        self._set(mask="selection", mask_weights=pack_mask(selection_mask(self.rig or self._read_rig())))

    @action
    def plot_curve(self) -> None:
        shot = self._gather()
        self.activity = Activity(
            "Trying values of λ", Job(lambda report: shot.trade_off(progress=report)), self._plotted
        )

    @action
    def solve_and_key(self) -> None:
        self.viewport.stop_preview()
        shot, form = self._gather(), self.form
        label = f"Solving {counted(len(shot.scans), 'frame')}"
        self.activity = Activity(label, Job(functools.partial(solve_shot, shot, form)), self._solved)

    @action
    def set_preview(self, is_on: bool) -> None:
        self.viewport.stop_preview()
        if is_on:
            self.viewport.start_preview(self._ready_rig())
            if self.form.auto_lam and self.curve is None:
                self.plot_curve()

    @action
    def set_heat_map(self, is_on: bool) -> None:
        self.viewport.set_heat_map(is_on)

    @action
    def go_to(self, frame: int) -> None:
        with unrecorded():  # so that one undo still removes the keys
            set_time(frame)

    @action
    def export(self, path: str, *, poses: bool = False) -> None:
        if self.result is None:
            raise InvRigError("there is nothing to export yet; solve first")
        solution = self.result.solution
        if poses:
            write_poses(path, solution.frames, world_poses(solution))
        else:
            save_weights(solution, path)
        self.notices = [Notice("good", f"Wrote {path}")]

    @action
    def draw_picture(self, path: str) -> None:
        if (result := self.result) is None:
            raise InvRigError("there is nothing to draw yet; solve first")
        check_picture(path)

        def drawn(_: None) -> None:
            self.notices = [Notice("good", f"Wrote {path}")]

        self._drop_activity()
        self.activity = Activity("Drawing", Job(lambda _: result.shot.picture(result.solution, path)), drawn)

    @action
    def cancel(self) -> None:
        if self.activity is not None:
            self._drop_activity()
            raise Cancelled

    def _take_scans(self, names: list[str]) -> None:
        unless_markers = "vertex" if self.form.match == "markers" else self.form.match
        match = "markers" if is_locator_group(names[0]) else unless_markers
        self._set(source="scene", scan_meshes=" ".join(picking.in_frame_order(names)), match=match)

    def _read_rig(self, refresh: bool = False) -> SceneRig:
        if not self.form.mesh:
            raise InvRigError("select the face's mesh, then click Use Selected beside “Face”")
        self._follow_names()
        with self._reading("Reading the rig") as progress:
            rig = read_rig(self.form.mesh, names_in(self.form.controls), progress=progress, refresh=refresh)
        self._set_rig(rig)
        return rig

    def _ready_rig(self) -> SceneRig:
        """The rig as the scene has it now, once the form is free of mistakes."""
        self.notices = []
        rig = self._read_rig()
        if not self.form.has_scans:
            raise InvRigError("there are no scans yet; choose their “Source”")
        self.checks.forget()
        self.checks.run(rig, self.form, self._names.present)
        if self.checks.errors:
            raise Explained(self.checks.errors[0].text)
        return rig

    def _gather(self) -> Shot:
        self._drop_activity()
        rig = self._ready_rig()
        with self._reading("Reading the scans") as progress:
            return gather_shot(rig, self.form, progress=progress)

    def _plotted(self, curve: TradeOff) -> None:
        self.curve = curve
        if self.form.auto_lam:
            self.form = replace(self.form, lam=curve.elbow)

    def _solved(self, outcome: tuple[Result, TradeOff | None]) -> None:
        assert self.rig is not None
        self.result, curve = outcome
        if curve is not None:
            self._plotted(curve)
        head = self.form.head if self.form.align else ""
        try:
            keyed = key(self.rig, self.result.solution, head=head or None)
        except InvRigError as error:
            self.notices = [Notice("error", f"Nothing was keyed. {failure(error).text}")]
            self.notices += map(warning, self.result.solution.warnings)
            return
        done = f"Keyed {counted(len(keyed.channels), 'channel')} on {counted(len(keyed.frames), 'frame')}."
        self.notices = [Notice("good", done)]
        self.notices += [warning(each) for each in (*self.result.solution.warnings, *keyed.warnings)]

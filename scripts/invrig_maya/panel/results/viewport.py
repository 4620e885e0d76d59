"""What the panel shows on the face for a while: the live preview and the heat map."""

from __future__ import annotations

from ...rig.scene_rig import SceneRig
from ...scene.host.overlay import Overlay
from ...scene.meshes import find_mesh
from ...scene.timeline import resolve_frames
from ..form.values import Form
from .heat_map import HeatMap
from .live_preview import LivePreview
from .result import Result


class Viewport:
    """`shown` is the preview's result while that is on, and else the last solve's."""

    def __init__(self) -> None:
        self.frame = 0
        self.preview: LivePreview | None = None
        self.shown: Result | None = None
        self.wants_heat_map = False
        self.heat: HeatMap | None = None
        self._overlay = Overlay()
        self._is_paused = False

    @property
    def is_solving(self) -> bool:
        return self.preview is not None and bool(self.preview.jobs) and not self._is_paused

    @property
    def has_news(self) -> bool:
        return self.preview is not None and self.is_solving and any(job.is_done for job in self.preview.jobs)

    def update(
        self, rig: SceneRig | None, form: Form, result: Result | None, steps: range, is_busy: bool
    ) -> None:
        """`steps` are those of the slider for λ."""
        self.frame = resolve_frames("current")[0]
        if rig is None or not rig.exists:
            self.stop_preview()
        may_show = not (is_busy or self._is_paused)
        if self.preview is not None and may_show:
            self.preview.update(form, self.frame, steps)
        self.shown = result if self.preview is None else self.preview.result
        if rig is not None and rig.exists and self.wants_heat_map and may_show:
            self._paint(rig)
        else:
            self._overlay.remove()

    def _paint(self, rig: SceneRig) -> None:
        row = None if self.shown is None else self.shown.row_of(self.frame)
        if self.shown is None or row is None:
            self._overlay.remove()
            return
        if self.heat is None:
            self.heat = HeatMap(self.shown)
        elif self.heat.result is not self.shown:
            self.heat = self.heat.for_result(self.shown)
        self._overlay.show(find_mesh(rig.mesh), rig.model.triangles, self.heat.colours(row))

    def start_preview(self, rig: SceneRig) -> None:
        self.preview, self._is_paused = LivePreview(rig), False

    def stop_preview(self) -> None:
        preview, self.preview = self.preview, None
        if preview is not None:
            preview.stop()

    def set_heat_map(self, is_on: bool) -> None:
        self.wants_heat_map, self.heat, self._is_paused = is_on, None, False
        self._overlay.remove()

    def time_changed(self) -> None:
        if self.preview is not None:
            self.preview.pose_again()

    def pause(self, is_paused: bool) -> None:
        self._is_paused = is_paused
        if is_paused:
            self.hide()

    def hide(self) -> None:
        """Give the scene back as it was, until the next `update`."""
        self._overlay.remove()
        if self.preview is not None:
            self.preview.hide()

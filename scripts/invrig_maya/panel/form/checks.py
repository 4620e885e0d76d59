"""What the panel can tell before a solve, to show beside the fields."""

from __future__ import annotations

import importlib.util
from collections.abc import Callable, Iterable

import numpy as np

from invrig_core import InvRigError, Scans, Settings
from invrig_core.host import Constraints, check_vertex_count, counted, load_mask, named

from ...keys.head import head_channels
from ...rig.scene_rig import SceneRig
from ...scans.examples import Example, examples, stored_examples
from ...scans.sources.convention import Convention
from ...scans.sources.files import choose_frames, open_scans
from ...scans.sources.tracks import locator_group, marker_map
from ...scene.meshes import find_mesh, vertex_count
from ..notices import Notice, failure, listed_frames, warning
from .gather import are_tracks, frames_asked, meshes_by_frame, takes_marker_map
from .text import names_a_file, names_in, path_in
from .values import Form


class Checks:
    """`notices` has those for each place in the panel, `frames` those to solve, and `examples` the face's."""

    def __init__(self) -> None:
        self.notices: dict[str, list[Notice]] = {}
        self.frames: list[int] = []
        self.examples: list[Example] = []
        self._opened: tuple[object, Scans | None, Notice | None] = (None, None, None)

    def run(self, rig: SceneRig | None, form: Form) -> None:
        files, of_files = self._open(form)
        self.frames, self.examples = [], []
        checks: dict[str, Callable[[], Iterable[Notice]]] = {
            "rig": lambda: _describe_rig(rig, form),
            "scans": lambda: [of_files] if of_files else _describe_scene_scans(rig, form),
            "parts": lambda: _check_parts(form),
            "markers": lambda: _describe_markers(form),
            "frames": lambda: self._describe_frames(files, form),
            "examples": lambda: self._list_examples(rig, form),
            "pins": lambda: _check_pins(form),
            "only": lambda: _describe_only(rig, form),
            "keys": lambda: _check_keys(form),
            "method": lambda: _check_method(form),
            "head": lambda: _check_head(form),
            "mask": lambda: _describe_mask(rig, form),
            "constraints": lambda: _check_constraints(rig, form),
        }
        for place, check in checks.items():
            try:
                self.notices[place] = list(check())
            except InvRigError as error:
                self.notices[place] = [failure(error)]

    def _open(self, form: Form) -> tuple[Scans | None, Notice | None]:
        """The scans' files and what to say of them. To open them is slow, so they are kept."""
        wanted = form.take, form["separate_poses"]
        if wanted != self._opened[0]:
            files, notice = None, None
            try:
                if form.source == "files" and form.scan_files:
                    convention = Convention(*form.convention)
                    files = open_scans(
                        path_in(form.scan_files), convention, are_poses=bool(form["separate_poses"])
                    )
                    points = f"{len(next(files.read([0]))):,} {'markers' if files.names else 'points'}"
                    notice = Notice("info", f"Frames {listed_frames(files.frames)}, {points}")
            except InvRigError as error:
                notice = failure(error)
            self._opened = wanted, files, notice
        return self._opened[1:]

    def _describe_frames(self, files: Scans | None, form: Form) -> Iterable[Notice]:
        if files is not None:
            self.frames = choose_frames(files, frames_asked(form), form.offset).frames.tolist()
        elif form.source == "scene" and names_in(form.scan_meshes):
            self.frames = list(meshes_by_frame(form))
        if self.frames:
            yield Notice("info", f"{counted(len(self.frames), 'frame')}: {listed_frames(self.frames)}")

    def _list_examples(self, rig: SceneRig | None, form: Form) -> Iterable[Notice]:
        if rig is not None:
            self.examples = examples(rig)
        elif any(each.face == form.mesh for each in stored_examples()):
            yield Notice("info", "This face has examples. They are listed once the rig is read.")

    def forget(self) -> None:
        """Files may have changed on disk."""
        self._opened = (None, None, None)

    @property
    def errors(self) -> list[Notice]:
        return [notice for notices in self.notices.values() for notice in notices if notice.level == "error"]


def _describe_rig(rig: SceneRig | None, form: Form) -> Iterable[Notice]:
    for mesh in filter(None, form.meshes):
        find_mesh(mesh)
    if rig is None:
        if form.mesh:
            yield Notice("info", "The rig is read at the next solve, or when you click ↻.")
        return
    model = rig.model
    counts = {
        "control": len(rig.ranges),
        "in-between": model.inbetween_count,
        "corrective": sum(model.corrective_counts.values()),
    }
    yield Notice("info", ", ".join(counted(count, thing) for thing, count in counts.items()))
    if rig.is_exact:
        yield Notice("good", f"Matches the scene within {max(rig.gap_mm, 0.001):.2g} mm")
    else:
        yield Notice("good", "Each solve is checked on the rig itself")
    yield from (warning(each) for each in rig.warnings if getattr(each, "kind", "") != "model_gap")


def _describe_scene_scans(rig: SceneRig | None, form: Form) -> Iterable[Notice]:
    if form.source != "scene" or not form.scan_meshes:
        return
    Convention(*form.convention).matrix()
    if not (names := names_in(form.scan_meshes)):
        raise InvRigError("select the scan, then click Use Selected")
    if are_tracks(form):
        yield Notice(
            "info", counted(len(locator_group(names[0] if len(names) == 1 else names).names), "locator")
        )
        return
    meshes = list(map(find_mesh, names))
    if rig is not None and set(rig.wiring.meshes) & set(meshes):
        raise InvRigError("that is the face itself. Select the scan, then click Use Selected")
    lead = f"{len(meshes)} meshes, " if len(meshes) > 1 else ""
    yield Notice("info", f"{lead}{vertex_count(meshes[0]):,} vertices")


def _check_parts(form: Form) -> Iterable[Notice]:
    for mesh, scan in form.parts:
        if scan and not names_a_file(scan):
            count = vertex_count(find_mesh(scan))
            if form["match"] == "vertex":
                check_vertex_count(scan, count, vertex_count(find_mesh(mesh)))
    return ()


def _check_pins(form: Form) -> Iterable[Notice]:
    _ = form.pinned
    return ()


def _check_keys(form: Form) -> Iterable[Notice]:
    _ = form.tolerance_mm
    return ()


def _describe_only(rig: SceneRig | None, form: Form) -> Iterable[Notice]:
    if rig is not None and (settings := Settings(only=(form["only"],))).only:
        Constraints(rig.model, settings, {}, 1)
        channels = list(rig.channels.values())
        count = len({channels[index] for index in named(rig.controllers, settings.only)})
        yield Notice("info", f"{count} of {counted(len(set(channels)), 'control')}")


def _describe_markers(form: Form) -> Iterable[Notice]:
    if form.has_landmarks and not names_a_file(form.landmarks):
        locator_group(form.landmarks)
    if form.marker_map and takes_marker_map(form):
        yield Notice("info", f"{counted(len(marker_map(path_in(form.marker_map))), 'point')} on vertices")


def _check_method(form: Form) -> Iterable[Notice]:
    if form["method"] == "linear" and importlib.util.find_spec("cvxpy") is None:
        raise InvRigError("cvxpy is missing", "missing_package", package="cvxpy", purpose="linear")
    try:
        form.settings(())
    except InvRigError:
        if _is_accepted(form.changed(method="full")):
            raise
    return ()


def _is_accepted(form: Form) -> bool:
    try:
        form.settings(())
    except InvRigError:
        return False
    return True


def _check_head(form: Form) -> Iterable[Notice]:
    if form["align"] is not False and form.head:
        head_channels(form.head)
    return ()


def _describe_mask(rig: SceneRig | None, form: Form) -> Iterable[Notice]:
    if rig is not None and form.mask != "none":
        count = rig.model.vertex_count
        mask = form.mask_for(count)
        weights = load_mask(mask, count) if form.mask == "file" else mask
        yield Notice("info", f"{np.count_nonzero(weights):,} of {count:,} vertices count")


def _check_constraints(rig: SceneRig | None, form: Form) -> Iterable[Notice]:
    settings = form.changed(method="full", only="").settings(rig.controllers if rig else ())
    if rig is not None:
        Constraints(rig.model, settings, {}, 1)
    return ()

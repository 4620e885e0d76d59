"""What the panel can tell before a solve, to show beside the fields."""

from __future__ import annotations

import importlib.util
import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np

from invrig_core.cli.console import counted
from invrig_core.errors import InvRigError
from invrig_core.formats.masks import load_mask
from invrig_core.formats.space import UNITS, Space
from invrig_core.model.frames import format_frames
from invrig_core.model.rig import Rig
from invrig_core.model.scans import Scans, check_vertex_count
from invrig_core.solving.constraints import Constraints

from ..head import head_channels
from ..meshes import find_mesh, vertex_count
from ..reading import LARGE_GAP_MM
from ..scene_rig import SceneRig
from ..sources import Convention, choose_frames, open_scans
from ..tracks import locator_group, marker_map, rest_frame
from .form import Form, names_a_file, names_in, path_in
from .labels import CHOICE_LABELS
from .notices import Notice, failure, warning
from .shots import frames_asked, meshes_by_frame

_SCAN_FIELDS = (
    "source",
    "scan_meshes",
    "scan_files",
    "scan_mesh",
    "scan_units",
    "unit_size",
    "scan_up",
    "match",
)


@dataclass(frozen=True)
class Take:
    """A first look at the scans."""

    notice: Notice | None = None
    files: Scans | None = None


class Checks:
    """`findings` has the notices for each place in the panel. Looking at scans is slow, so it is kept."""

    def __init__(self) -> None:
        self.findings: dict[str, list[Notice]] = {}
        self.take = Take()
        self._looked_at: object = None

    def run(self, rig: SceneRig | None, form: Form, present: Collection[str]) -> None:
        """`present` are the form's names that have a node."""
        inputs = (rig, present, [getattr(form, name) for name in _SCAN_FIELDS])
        if inputs != self._looked_at:
            self.take, self._looked_at = _look_at_scans(rig, form), inputs
        checks: dict[str, Callable[[], Iterable[Notice]]] = {
            "rig": lambda: _describe_rig(rig, form),
            "scans": lambda: filter(None, [self.take.notice]),
            "markers": lambda: _describe_markers(form),
            "frames": lambda: _describe_frames(self.take, form),
            "method": lambda: _check_method(form),
            "head": lambda: _check_head(form),
            "mask": lambda: _describe_mask(rig, form),
            "constraints": lambda: _check_constraints(rig, form),
        }
        for place, check in checks.items():
            try:
                self.findings[place] = list(check())
            except InvRigError as error:
                self.findings[place] = [failure(error)]

    def forget(self) -> None:
        """Files may have changed on disk."""
        self._looked_at = None

    @property
    def errors(self) -> list[Notice]:
        return [notice for notices in self.findings.values() for notice in notices if notice.level == "error"]


def _describe_rig(rig: SceneRig | None, form: Form) -> Iterable[Notice]:
    if form.mesh:
        find_mesh(form.mesh)
    if rig is None:
        if form.mesh:
            yield Notice("info", "The rig is read at the next solve, or when you click ↻.")
        return
    model = rig.model
    counts = {
        "controller": len(model.controllers),
        "in-between": model.inbetween_count,
        "corrective": sum(model.corrective_counts.values()),
    }
    yield Notice("info", ", ".join(counted(count, thing) for thing, count in counts.items()))
    if rig.gap_mm <= LARGE_GAP_MM:
        yield Notice("good", f"Matches the scene within {max(rig.gap_mm, 0.001):.2g} mm")
    yield from (warning(message) for message in rig.warnings)


def _look_at_scans(rig: SceneRig | None, form: Form) -> Take:
    if not form.has_scans:
        return Take()
    files = None
    try:
        convention = Convention(*form.convention)
        if form.source == "scene":
            convention.matrix()
            return Take(_describe_locators(form) if form.match == "markers" else _describe_meshes(rig, form))
        files = open_scans(path_in(form.scan_files), convention)
        return Take(_describe_files(rig, form, files), files)
    except InvRigError as error:
        return Take(failure(error), files)


def meshes_in_file(form: Form) -> list[str]:
    """The readers name a file's meshes when they are asked to guess among several."""
    try:
        open_scans(path_in(form.scan_files), Convention())
    except InvRigError as error:
        if error.kind == "which_mesh":
            return list(error.facts["choices"])
    return []


def _describe_meshes(rig: SceneRig | None, form: Form) -> Notice:
    meshes = {name: find_mesh(name) for name in names_in(form.scan_meshes)}
    if not meshes:
        raise InvRigError("select the scan, then click Use Selected")
    counts = {name: vertex_count(mesh) for name, mesh in meshes.items()}
    if rig is not None and rig.exists and find_mesh(rig.mesh) in meshes.values():
        raise InvRigError("that is the face itself. Select the scan, then click Use Selected")
    return _describe_vertices(rig, form, counts, f"{len(meshes)} meshes, " if len(meshes) > 1 else "")


def _describe_locators(form: Form) -> Notice:
    names = names_in(form.scan_meshes)
    group = locator_group(names[0] if len(names) == 1 else names)
    start = "" if form.actor_neutral else f", at rest in frame {rest_frame(group) + form.offset}"
    return Notice("info", f"{counted(len(group.names), 'locator')}{start}")


def _describe_markers(form: Form) -> Iterable[Notice]:
    if form.has_landmarks and not names_a_file(form.landmarks):
        locator_group(form.landmarks)
    if form.needs_marker_map:
        yield Notice("info", f"{counted(len(marker_map(form.marker_map_path())), 'point')} on vertices")


def _describe_files(rig: SceneRig | None, form: Form, files: Scans) -> Notice:
    points = next(files.read([0]))
    if form.match == "markers":
        return Notice("info", f"Frames {_listed(files.frames)}, {counted(len(points), 'marker')}")
    if files.names is not None:
        raise InvRigError("these are tracked points. Set “Match by” to Markers")
    label = re.split(r"[/\\]", files.label(0))[-1]
    notice = _describe_vertices(rig, form, {label: len(points)}, f"Frames {_listed(files.frames)}, ")
    # A raw scan may take in a room, so only the solve can tell its size.
    may_compare = rig is not None and form.match == "vertex" and files.has_units
    return (may_compare and rig and _size_mismatch(rig.model, points, form)) or notice


def _describe_vertices(rig: SceneRig | None, form: Form, counts: dict[str, int], lead: str) -> Notice:
    text = f"{lead}{next(iter(counts.values())):,} vertices"
    if rig is None or form.match != "vertex":
        return Notice("info", text)
    for label, count in counts.items():
        check_vertex_count(label, count, rig.model.vertex_count)
    return Notice("good", f"{text}, like the face")


def _size_mismatch(model: Rig, points: np.ndarray, form: Form) -> Notice | None:
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points):
        return None
    size, face = (
        np.median(np.linalg.norm(p - np.median(p, axis=0), axis=1)) for p in (points, model.neutral)
    )
    if not (size and face) or 0.5 < size / face < 2:
        return None
    needed = (Space.named(form.convention[0], None).cm_per_unit or 1) * face / size
    unit = min(UNITS, key=lambda name: abs(np.log(UNITS[name] / needed)))
    fits = 0.6 < UNITS[unit] / needed < 1.6
    advice = f"Set “Units” to {CHOICE_LABELS['scan_units'][unit]}" if fits else "Check “Units”"
    return Notice("warning", f"The scans are {size / face:.3g} times the size of the face. {advice}.")


def _describe_frames(take: Take, form: Form) -> Iterable[Notice]:
    if form.source == "files" and take.files is not None:
        frames = choose_frames(take.files, frames_asked(form), form.offset).frames.tolist()
    elif form.source == "scene" and names_in(form.scan_meshes):
        frames = list(meshes_by_frame(form))
    else:
        return
    yield Notice("info", f"{counted(len(frames), 'frame')}: {_listed(frames)}")


def _listed(frames: Iterable[int]) -> str:
    runs = format_frames(frames).split(",")
    return ", ".join(runs if len(runs) <= 4 else [*runs[:2], "…", runs[-1]])


def _check_method(form: Form) -> Iterable[Notice]:
    if form.method == "linear" and importlib.util.find_spec("cvxpy") is None:
        raise InvRigError("--method linear needs cvxpy")
    try:
        form.settings(())
    except InvRigError:
        if _is_accepted(replace(form, method="full")):
            raise
    return ()


def _is_accepted(form: Form) -> bool:
    try:
        form.settings(())
    except InvRigError:
        return False
    return True


def _check_head(form: Form) -> Iterable[Notice]:
    if form.align and form.head:
        head_channels(form.head)
    return ()


def _describe_mask(rig: SceneRig | None, form: Form) -> Iterable[Notice]:
    if rig is not None and form.mask != "none":
        count = rig.model.vertex_count
        mask = form.gather_options(count)["mask"]
        weights = load_mask(mask, count) if form.mask == "file" else mask
        yield Notice("info", f"{np.count_nonzero(weights):,} of {count:,} vertices count")


def _check_constraints(rig: SceneRig | None, form: Form) -> Iterable[Notice]:
    settings = replace(form, method="full").settings(rig.controllers if rig else ())
    if rig is not None:
        Constraints(rig.model, settings, {}, 1)
    return ()

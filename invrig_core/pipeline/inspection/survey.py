"""What kind of scans a take has, and how they lie: all that can be told before a solve."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np

from ...binding.binding import Capture
from ...binding.meshes import own_binding
from ...messages import Message, advised
from ...model.parts import on_whole_rig
from ...model.scans import Scans, check_vertex_count, hole_mask
from ...model.setup import Setup
from ...progress import Meter
from ...settings import Settings
from ...terms.vertex.faults import can_judge
from .raw import survey_raw
from .registered import percent, resemblances, survey_registered
from .tracked import LEAST_SURFACE, is_found_tracked, is_told_tracked, survey_tracked

_PLAIN = {
    "match": ("vertex", "registered"),
    "scan_scale": (1.0, "cm"),
    "scan_turn": (0, "as the rig"),
    "align": (False, "head is still"),
    "holes": (False, "no holes"),
    "robust": (False, "no stray vertices"),
}


class Survey(NamedTuple):
    """`fault` says why the scans cannot be the rig's face, if they cannot."""

    setup: Setup
    fault: Message | None = None


def is_surveyed(settings: Settings) -> bool:
    return all(getattr(settings, name) not in (None, "auto") for name in _PLAIN)


def survey(capture: Capture, settings: Settings, sample: Scans, meter: Meter) -> Survey:
    """Decides the matching, the scale, the turn, `align`, `holes` and `robust`, where they are not given."""
    setup, fault = _by_kind(capture, Setup(settings), sample, meter)
    for name, (value, reason) in _PLAIN.items():
        if getattr(setup.settings, name) in (None, "auto"):
            setup = setup.deciding(name, value, reason)
    return Survey(setup, fault)


def _by_kind(capture: Capture, setup: Setup, sample: Scans, meter: Meter) -> Survey:
    match, given = setup.settings.match, setup
    if is_told_tracked(capture, match):
        return Survey(survey_tracked(capture, setup))
    setup, reason = _with_holes(setup, sample), "raw scans"
    if capture.actor is None and (match == "vertex" or (match == "auto" and capture.landmarks is None)):
        if (meshes := _of_rigs_size(capture, sample)) is not None:
            if outcome := _if_registered(capture, setup, meshes, meter):
                return outcome
            reason = "another vertex order"
        if match == "auto" and is_found_tracked(capture, sample):
            return Survey(survey_tracked(capture, given))
        if meshes is None and not _may_search(capture, setup, sample):
            _refuse_count(capture, sample)
    if match == "auto":
        setup = setup.deciding("match", "surface", reason)
    if found := survey_raw(capture, setup, sample, meter):
        return Survey(found)
    return Survey(
        setup, advised("no_face", "No face like the rig's was found in the scans, at any place or size.")
    )


def _with_holes(setup: Setup, sample: Scans) -> Setup:
    if setup.settings.holes is not None:
        return setup
    masks = [hole_mask(points) for points in sample.read(np.arange(len(sample)))]
    # One point that stays at the origin is a vertex of the mesh.
    counts = np.array([mask.sum() for mask in masks])
    if np.mean(counts > 1) <= 0.25:
        return setup
    return setup.deciding("holes", True, f"{percent(counts.sum() / sum(map(len, masks)))} holes")


def _of_rigs_size(capture: Capture, sample: Scans) -> Scans | None:
    """The frames with as many points as the rig or one of its meshes, if most have. Others are damaged."""
    counts, rig = np.array([len(points) for points in sample.read(np.arange(len(sample)))]), capture.rig
    count, frames = Counter(counts.tolist()).most_common(1)[0]
    is_known = count == rig.vertex_count or list(rig.meshes.values()).count(count) == 1
    if not is_known and rig.vertex_count in counts:
        count, is_known = rig.vertex_count, 2 * np.sum(counts == rig.vertex_count) >= frames
    return sample.select(sample.frames[counts == count]) if is_known else None


def _if_registered(capture: Capture, setup: Setup, sample: Scans, meter: Meter) -> Survey | None:
    """None where the scans may yet be the face, with its vertices in another order."""
    is_judged = can_judge(own_binding(capture))
    found = resemblances(capture, sample) if is_judged else []
    is_like = np.array([each.is_same_mesh for each in found])
    if is_judged and not is_like.any():
        if any(each.is_mirrored for each in found):
            cause = "The scans are a mirror image of the rig: export them with no axis flipped."
            return Survey(setup, advised("mirrored", cause))
        if all(np.isnan(each.size) for each in found) and "holes" in setup.found:
            return Survey(setup)  # too little is left to tell by
        if _may_search(capture, setup, sample):
            return None
        cause = "The scans are not the rig's mesh: they are no face, or in another vertex order."
        remedy = {"match": "surface"} if len(capture.rig.triangles) else {}
        return Survey(setup, advised("vertex_order", cause, remedy))
    if setup.settings.match == "auto":
        setup = setup.deciding("match", "vertex", "registered")
    like = sample.select(sample.frames[is_like]) if is_judged else sample
    return Survey(
        survey_registered(capture, setup, like, [each for each in found if each.is_same_mesh], meter)
    )


def _may_search(capture: Capture, setup: Setup, sample: Scans) -> bool:
    rig, count = capture.rig, max(map(len, sample.read(np.arange(len(sample)))))
    has_surface = len(rig.triangles) and min(rig.vertex_count, count) >= LEAST_SURFACE
    return bool(has_surface) and setup.settings.match == "auto" and setup.settings.method == "full"


def _refuse_count(capture: Capture, sample: Scans) -> None:
    on_whole_rig(capture.rig, sample, None, None)
    for index, points in enumerate(sample.read(np.arange(len(sample)))):
        check_vertex_count(sample.label(index), len(points), capture.rig.vertex_count)

"""Tracked points that are not the rig's mesh: markers, landmarks, or an actor's own mesh."""

from __future__ import annotations

import numpy as np

from ...binding.binding import Capture
from ...binding.markers.binding import ACTOR_SIZES
from ...binding.markers.marker_set import MarkerSet
from ...binding.tracks import are_tracked, is_seen
from ...errors import InvRigError
from ...model.scans import Scans
from ...model.setup import Setup
from .frame_of_reference import usual_factor, with_scale, with_turn
from .registered import percent

LEAST_SURFACE = 100
"""A rig or a scan of fewer points has no face to search for."""
_MOST_LANDMARKS, _COARSER = 1500, 0.8
"""With no neutral, a mesh that is finer than this, or about as fine as the rig, is matched as a surface."""


def is_told_tracked(capture: Capture, match: str) -> bool:
    """By the actor, by a map, by names, or by the user."""
    if capture.actor is not None:
        return capture.actor.is_tracked
    is_named = capture.markers is not None or capture.take.names is not None
    return capture.landmarks is None and (is_named or match == "markers")


def is_found_tracked(capture: Capture, sample: Scans) -> bool:
    """Whether the points keep their order from scan to scan, and have a place on the rig's face."""
    scans, neutral = list(sample.read(np.arange(len(sample)))), capture.actor_neutral
    if neutral is not None:
        scans.insert(0, next(neutral.read([0])))
    elif len(scans[0]) > min(_MOST_LANDMARKS, _COARSER * capture.rig.vertex_count):
        return False
    if not len(capture.rig.triangles) or not are_tracked(scans):
        return False
    try:
        capture.cached(MarkerSet)
    except InvRigError as error:
        may_be_mesh = len(scans[0]) >= min(LEAST_SURFACE, _COARSER * capture.rig.vertex_count)
        if error.kind == "needs_marker_map" and may_be_mesh:
            return False
        raise
    return True


def survey_tracked(capture: Capture, setup: Setup) -> Setup:
    """The weights depend on neither the scale nor the turn, which give the head's poses their meaning."""
    markers, settings = capture.cached(MarkerSet), setup.settings
    if settings.match == "auto":
        how = "a calibrated actor" if capture.actor else f"{len(markers.columns)} points placed on the face"
        setup = setup.deciding("match", "markers", "markers" if markers.is_mapped else how)
    if settings.scan_scale in (None, "auto"):
        factor = markers.similarity.scale
        usual = usual_factor(factor, ACTOR_SIZES[1]) if settings.scan_scale is None else None
        setup = with_scale(setup, usual or float(f"{factor:.6g}"))
    setup = with_turn(setup, [markers.similarity.rotation])
    if settings.holes is None and (gaps := float(np.mean(~is_seen(markers.tracks)))):
        setup = setup.deciding("holes", True, f"{percent(gaps)} gaps")
    if settings.align is None and markers.head_motion():
        setup = setup.deciding("align", True, "head moves")
    return setup

"""The tables of weights that a solve reads: its start, and the animation that is there already."""

from __future__ import annotations

import numpy as np

from ..errors import InvRigError
from ..findings import Finding
from ..formats.tables import read_weights
from ..model.frames import format_frames
from ..model.rig import Rig
from ..model.scans import Scans
from ..model.weight_table import WeightTable, weights_for


def load_table(path: str, rig: Rig, take: Scans, fps: float | None) -> WeightTable:
    """With the rig's controllers, and the take's frame numbers. Absent controllers are 0."""
    fps = fps or take.fps
    table = read_weights(path, fps)
    # Lost frames keep their rows, since those are the very frames to solve again.
    matched = weights_for(table._replace(lost=()), rig.controllers, rig.opposing, source=path)
    frames, warnings = matched.frames, matched.warnings
    if table.clocks == ("times",):
        frames = frames + (take.frames[0] - 1)
        if not fps and abs(frames[-1] - take.frames[-1]) > max(2, 0.02 * len(frames)):
            text = (
                f"{path}: at its own rate it ends at frame {frames[-1]}, but the scans end at "
                f"{take.frames[-1]}; if their rate is another, give --fps"
            )
            warnings += (Finding(text, "no_rate", {"fps": None}),)
    elif "times" in table.clocks and frames[0] in (0, 1) and not np.isin(take.frames, frames).all():
        frames = frames + (take.frames[0] - frames[0])  # they only count the rows
    return WeightTable(frames, list(rig.controllers), matched.weights, warnings, table.clocks)


def start_of(table: WeightTable, frames: np.ndarray, path: str) -> np.ndarray:
    """One row serves all frames. A capture app's, which seldom ends with the scans, lends its nearest."""
    if len(table.frames) == 1:
        return table.weights[0]
    if "times" not in table.clocks and len(missing := np.setdiff1d(frames, table.frames)):
        raise InvRigError(f"{path}: no weights to start frames {format_frames(missing, 8)} from")
    return table.weights[np.interp(frames, table.frames, np.arange(len(table.frames))).round().astype(int)]

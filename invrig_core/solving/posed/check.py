from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...model.solution import Solution
from ...progress import Meter, Progress
from ..steps import solve_block
from ..task import make_task
from .misses import CorrectedScans, Posed, RealRig


def checked(solution: Solution, posed: Posed, progress: Progress | None = None, **arguments: Any) -> Solution:
    """`solution`, corrected until it holds on the real rig. Takes the arguments of the `solve` that gave it."""
    rig, asked = arguments["rig"], solution.settings
    arguments.update(lam=asked.lam, smooth=asked.smooth, scan_scale=asked.scan_scale)
    if asked.match == "surface" or arguments.get("markers") is not None:
        return solution
    task, meter = make_task(**arguments), Meter(progress, total=len(solution.frames))
    real = RealRig(rig, posed, meter.tick)
    if (
        max(np.abs(miss).max() for miss in real.misses(solution.weights[np.argsort(-solution.worst_mm)[:5]]))
        < 1e-3
    ):
        return solution
    for _ in range(4):
        misses = list(real.misses(solution.weights))
        if solution.poses is not None:
            misses = [miss @ pose[:3, :3].T for miss, pose in zip(misses, solution.poses)]
        scans = CorrectedScans(task.scans, lambda position, points: points - misses[position])
        solution = solve_block(
            replace(task, scans=scans, given=solution.weights), np.arange(len(misses)), meter
        )
    return solution

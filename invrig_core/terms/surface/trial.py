"""One raw scan solved on its own with every controller free, at a size that need not be known."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Callable

import numpy as np

from ...geometry.cloud import Cloud
from ...geometry.points import radius
from ...optimize import full
from ...optimize.problem import Minimum, Quadratic, StopCriteria
from ..objective import Objective
from ..target import Target
from .icp import Frame, Match
from .template import Find
from .term import SurfaceTerm
from .tracking import Tracker
from .visible import VisibleSurface, surface_of

PEOPLE = (1.0, 1.15, 0.87, 1.32, 0.76)
"""How much larger or smaller than a rig's face an actor's may be."""

_RUNG = 1.2
_SMALLEST_SCAN_MM, _LARGEST_SCAN_MM = 35.0, 900.0
"""The median distance of a scan's points from their middle: from a tight crop of a face to a room."""
_SURE = 0.55


def free_match(
    target: Target,
    cloud: Cloud,
    freedom: int,
    scan_to_rig: np.ndarray | None = None,
) -> Match:
    """From `scan_to_rig`, or else from a search."""
    objective = Objective.free(target.rig, 1, SurfaceTerm.lam_for_noise(target))

    def solve(quadratic: Quadratic, start: np.ndarray, least_lam: float, converge: bool) -> Minimum:
        problem = objective.problem(np.arange(1), quadratic, least_lam)
        return full.minimise(problem, start, StopCriteria(None if converge else 1))

    tracker = Tracker(target.model, surface_of(target), objective.activation, freedom, lambda: None)
    frame, rest = Frame(cloud, None, solve), objective.rest
    return tracker.search(frame, rest) if scan_to_rig is None else tracker.start_at(scan_to_rig, frame, rest)


def any_size(surface: VisibleSurface, cloud: Cloud) -> Iterator[float]:
    """Factors that may take the cloud to the rig's size: those between the usual units first."""
    size = radius(cloud.points) / surface.face_scale
    if size > 0:
        low, high = _SMALLEST_SCAN_MM / size, _LARGEST_SCAN_MM / size
        yield from (factor for factor in (1, 0.1, 100, 2.54, 10, 0.01, 1 / 2.54) if low < factor < high)
        yield from low * _RUNG ** np.arange(np.log(high / low) / np.log(_RUNG))


def find_resized(
    surface: VisibleSurface, cloud: Cloud, factors: Iterable[float], tick: Callable[[], None] = lambda: None
) -> Find:
    """The best find over `factors`. Its pose is a similarity."""
    best = Find(np.eye(4), 0.0)
    for factor in factors:
        found = surface.template.find(Cloud(factor * cloud.points), tick, resize=True)
        if found.score > best.score:
            best = Find(np.diag([1 / factor] * 3 + [1]) @ found.pose, found.score)
        if best.score > _SURE:
            break
    return best

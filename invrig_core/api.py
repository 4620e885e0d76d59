"""The calls that most programs need."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any, Callable

import numpy as np
from numpy.typing import ArrayLike

from .model.rig import Rig
from .model.scans import Scans
from .model.solution import Solution
from .progress import Progress, report
from .sampling import measure
from .settings import Settings
from .solving.plan import make_plan
from .solving.posed import checked


def solve(
    rig: Rig,
    scans: Scans | ArrayLike,
    settings: Settings | None = None,
    *,
    frames: str | Iterable[int] | None = None,
    mask: ArrayLike | None = None,
    actor_neutral: Scans | ArrayLike | None = None,
    held: Mapping[str, ArrayLike] | None = None,
    markers: Mapping[Any, int] | None = None,
    landmarks: Scans | ArrayLike | None = None,
    posed: Callable[[np.ndarray], ArrayLike] | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Solution:
    """For each scan b, the weights 0 ≤ w ≤ 1 that minimise ‖f(w) − b‖² + λ·Σw, with geometry in cm.

    `scans` come from `load_scans`, or are an array (frames, vertices, 3) whose frames count from 1.
    `options` are the fields of `Settings`, and override `settings`; `init` may also be weights, one set
    or (frames, controllers). `mask` (vertices,) scales each vertex's squared distance. `actor_neutral`
    (vertices, 3) takes the place of the rig's neutral. `held` maps a controller's name to a weight, or to one
    for each frame. `progress(done, total)` cancels by returning False, which raises `Cancelled`.

    `markers` maps four or more markers, by name or index, to vertices. `scans` are then marker tracks, with
    NaN in gaps, and their motion from the first frame, or from `actor_neutral` (markers, 3), is solved.
    With `landmarks`, those are the tracks instead, and they join a surface match of `scans`.

    >>> from invrig_core.demo import make_rig, make_take
    >>> rig = make_rig()
    >>> scans = rig.evaluate(make_take(rig))
    >>> bool(solve(rig, scans, lam=0).rms_mm.mean() < 0.001)
    True
    """
    options.update(frames=frames, mask=mask, actor_neutral=actor_neutral, held=held)
    options.update(markers=markers, landmarks=landmarks)
    plan = make_plan(rig, scans, settings, progress=progress, **options)

    def advance(window: range, done: int, _: int) -> None:
        report(progress, window.start + done, len(plan.scans))

    solution = plan.finish([plan.solve_window(window, partial(advance, window)) for window in plan.windows])
    if posed is None:
        return solution
    return checked(solution, posed, progress, rig=rig, scans=scans, settings=settings, **options)


def measure_rig(
    controllers: Sequence[str],
    points: Callable[[np.ndarray], ArrayLike],
    weights: Callable[[np.ndarray], ArrayLike] | None = None,
    opposing: Sequence[tuple[int, int]] = (),
) -> Rig:
    """A model of any rig that Python can pose."""
    signals = weights or (lambda pose: np.empty(0))
    return measure.measure_rig("points", controllers, points, signals, opposing=opposing).rig

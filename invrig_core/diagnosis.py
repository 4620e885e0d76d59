"""Warnings about a finished solve: above all, why a fit explains little of the scans."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .fits.rigid import best_poses, moved
from .frames import format_frames
from .solution import Solution, Stop
from .task import Task

_NOTICEABLE = 0.01
"""An error below this share of the face's radius is taken for scanner noise."""
_POOR = 0.4
"""A fit is poor that leaves this share of the scan's distance from the neutral."""
_PER_CM = {"mm": 10.0, "m": 0.01, "in": 1 / 2.54}
_SUSPECTS = 3


def warnings_for(task: Task, solution: Solution) -> Iterator[str]:
    settings, frames = task.settings, solution.frames
    if cause := _poor_fit(task, solution):
        yield cause
    if (empty := solution.stop_codes == Stop.NO_DATA).any():
        yield f"There is nothing to fit in frames {format_frames(frames[empty])[:80]}: they are all holes."
    unfinished = solution.stop_codes == Stop.MAX_ITERATIONS
    if settings.method == "full" and settings.max_iterations is None and unfinished.mean() > 0.05:
        yield f"Frames {format_frames(frames[unfinished])[:80]} stopped before they converged."
    if settings.smooth and not (frames[2:] - frames[:-2] == 2).any() and len(frames) > 2:
        yield "--smooth changed nothing: it needs three frame numbers in a row."
    if settings.method == "linear" and (settings.init not in ("auto", "linear") or task.given is not None):
        yield "--init changed nothing: the linear method ends at the same minimum from every start."


def _poor_fit(task: Task, solution: Solution) -> str | None:
    """Read again the worst frame, the middling one and one between."""
    model, seen = task.model, np.flatnonzero(np.isfinite(solution.rms_mm))
    ranked = seen[np.argsort(-solution.rms_mm[seen], kind="stable")]
    radius = _rms(model.centred, model.weights)
    suspects = ranked[np.unique(np.linspace(0, len(ranked) // 2, _SUSPECTS).astype(int))] if len(seen) else []
    for row in suspects[::-1]:
        error = solution.rms_mm[row] / 10
        if error <= _NOTICEABLE * radius:
            continue
        points = next(task.scans.read(np.searchsorted(task.scans.frames, solution.frames[[row]])))
        face = model.neutral + _offsets(task, solution.weights[row])
        pose = np.eye(4) if solution.poses is None else solution.poses[row]
        cause = _surface_cause(task, points) if task.skin else _cause(task, points, face, pose, error)
        if cause:
            like = np.count_nonzero(solution.rms_mm[seen] > 5 * error)
            where = f"frame {solution.frames[row]}" + (f" and {like - 1} like it" if like > 1 else "")
            return f"The fit explains little of the scans: {10 * error:.3g} mm off in {where}. {cause}"
    return None


def _offsets(task: Task, weights: np.ndarray) -> np.ndarray:
    unknowns = np.zeros((len(task.constraints.sizes), 1))
    unknowns[task.constraints.unknown_of, 0] = weights
    return task.model.basis.displace(task.constraints.activation(unknowns))[0]


def _rms(field: np.ndarray, weights: np.ndarray) -> float:
    return float(np.sqrt((field**2).sum(axis=0) @ weights / weights.sum()))


def _radius(field: np.ndarray, weights: np.ndarray) -> float:
    """The median distance from the middle, which wild vertices do not sway."""
    points = field[:, weights > 0]
    return float(np.median(np.linalg.norm(points - np.median(points, axis=1, keepdims=True), axis=0)))


def _cause(task: Task, points: np.ndarray, face: np.ndarray, pose: np.ndarray, error: float) -> str | None:
    model, settings = task.model, task.settings
    scan = model.basis.arrange(points.astype(float))
    present = (np.abs(scan) < 1e30).all(axis=0)
    scan, weights = np.where(present, scan, 0), model.weights * present
    if error < _POOR * _rms(moved(np.linalg.inv(pose), scan) - model.neutral, weights):
        return None
    radius = _radius(model.neutral, weights)
    if cause := _size_cause(_radius(scan, weights), radius, 1.6):
        return cause
    distances = np.linalg.norm(moved(pose, face) - scan, axis=0)[weights > 0]
    if not settings.robust and np.quantile(distances, 0.9) < 0.2 * error and distances.max() > 0.1 * radius:
        return "A few vertices are far off: try --robust, or --mask to leave their region out."
    motion = best_poses(model.neutral, scan, weights)
    rest = min(
        _rms(moved(best_poses(mesh, scan, weights), mesh) - scan, weights) for mesh in (model.neutral, face)
    )
    if rest > 0.25 * radius:
        return (
            "Their vertex order seems to differ from the rig's: export them with the order kept, "
            "or use --match surface."
        )
    if rest < 0.75 * error and not settings.align:
        if abs(motion[2, 1]) > 0.9 and motion[0, 0] > 0.9:
            flag = "--scan-up z" if motion[2, 1] > 0 else "--rig-up z"
            return f"Their up axis seems to differ from the rig's: try {flag}, or --align."
        return "The head seems to move, or to sit elsewhere than the rig's: try --align."
    return (
        "Check that the head is still (--align), that it is the rig's face (--actor-neutral), "
        "that λ is not too high (--lambda), and that the controllers it needs are not held or tied."
    )


def _surface_cause(task: Task, points: np.ndarray) -> str:
    cloud = points[np.isfinite(points).all(axis=1)].T.astype(float)
    size, radius = _radius(cloud, np.ones(cloud.shape[1])), _radius(task.model.neutral, task.model.weights)
    advice = "place them roughly on the rig" if task.settings.align else "try --align"
    # A raw scan may take in the shoulders, or only the face.
    return _size_cause(size, radius, 2.0) or (
        f"The surfaces are far apart: {advice}, check --scan-up, and --mask what is not scanned."
    )


def _size_cause(size: float, radius: float, margin: float) -> str | None:
    if not (size and radius) or 1 / margin < size / radius < margin:
        return None
    ratio = size / radius
    fixes = {f"--scan-units {unit}": per_cm for unit, per_cm in _PER_CM.items()}
    fixes.update({f"--rig-units {unit}": 1 / per_cm for unit, per_cm in _PER_CM.items()})
    flag = min(fixes, key=lambda fix: abs(np.log(fixes[fix] / ratio)))
    is_near = abs(np.log(fixes[flag] / ratio)) < 0.5
    advice = f"try {flag}, or correct a unit that you gave" if is_near else "see --scan-units and --rig-units"
    return f"They are {ratio:.3g} times the size of the rig, so the units seem to differ: {advice}."

"""Choosing λ and the smoothing from a sample of the take."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .descent import Descent
from .progress import Meter, Progress
from .rig import Rig
from .scans import Scans
from .settings import Settings
from .solution import ACTIVE_WEIGHT
from .solvers import full
from .solvers.opposing import exclusive
from .solvers.problem import Budget, columns
from .task import Task, make_task

_SAMPLE_FRAMES, _SAMPLE_SURFACES = 24, 4
_RUNS, _RUN_FRAMES = 2, 100
_SHORTEST_RUN = 8
_LAM_RANGE = (1e-4, 3.0)
_SMOOTH_RANGE = (1e-5, 10.0)
"""Both are relative to a shape's mean squared size."""
_USEFUL_LOSS = 0.1


class TradeOff(NamedTuple):
    """Mean error and active controllers at each of the rising `lams`. `elbow` is the λ that "auto" takes."""

    lams: np.ndarray
    rms_mm: np.ndarray
    cardinality: np.ndarray
    elbow: float


def trade_off(
    rig: Rig,
    scans: Scans | ArrayLike,
    settings: Settings | None = None,
    *,
    progress: Progress | None = None,
    **options: Any,
) -> TradeOff:
    """The curve of the whole rig on frames from all over the take. Takes the arguments of `solve`."""
    return _trade_off(make_task(rig, scans, settings, **options), Meter(progress))


def settled(task: Task, meter: Meter) -> Task:
    """The task with numbers for "auto"."""
    if task.settings.lam == "auto":
        task = task.with_settings(lam=_trade_off(task, meter).elbow)
    if task.settings.smooth == "auto":
        task = task.with_settings(smooth=_best_smoothing(task, meter))
    return task


def _round_numbers(low: float, high: float) -> np.ndarray:
    """0.1, 0.2, 0.5, 1, ...: a printed one can be typed in again exactly."""
    numbers = np.array([float(f"{digit}e{power}") for power in range(-30, 30) for digit in (1, 2, 5)])
    return numbers[(low <= numbers) & (numbers <= high)]


def _trade_off(task: Task, meter: Meter) -> TradeOff:
    scale = max(task.model.scale, 1e-20)
    lams = _round_numbers(_LAM_RANGE[0] * scale, _LAM_RANGE[1] * scale)
    count = min(len(task.scans), _SAMPLE_SURFACES if task.skin else _SAMPLE_FRAMES)
    positions = ((np.arange(count) + 0.5) * len(task.scans) / count).astype(int)
    pilot = task.with_settings(lam=lams[2], method="full", init="auto", max_iterations=None, tolerance=None)
    descent = Descent(replace(pilot, given=None), positions, meter)

    # Poses, outliers and matches stay as the pilot found them, so that every λ is one more column.
    errors, _ = descent.fit.measure(descent.phi())
    quadratic = descent.fit.linearise(descent.everything, descent.phi())
    plain = descent.problem(descent.everything, quadratic, 0)
    constants = errors.misfit - plain.evaluate(descent.state.weights)[0]
    budget, sizes = Budget(tolerance=1e-7 * scale, tick=meter.tick), task.constraints.sizes
    solve = exclusive(partial(full.minimise, budget=budget), task.constraints.opposing)
    misfits, active = [], []
    for batch in np.array_split(lams, 1 if quadratic.gram.ndim == 2 else len(lams)):
        frames = np.tile(descent.everything, len(batch))
        repeated = plain.take(frames)
        problem = replace(repeated, lam=np.outer(sizes, np.repeat(batch, count)))
        weights = solve(
            problem, full.approach(problem, columns(descent.state.weights, frames), budget)
        ).weights
        misfits += list(repeated.evaluate(weights)[0].reshape(-1, count) + constants)
        active += list((sizes @ (weights > ACTIVE_WEIGHT)).reshape(-1, count).mean(axis=1))
    seen = errors.weight > 0
    distances = 10 * np.sqrt(np.maximum([*misfits, constants], 0)[:, seen] / errors.weight[seen])
    *rms_mm, motion_mm = distances.sum(axis=1) / max(1, seen.sum())
    curve = np.array(rms_mm), np.array(active)
    return TradeOff(lams, *curve, float(lams[_elbow(*curve, motion_mm)]))


def _elbow(rms_mm: np.ndarray, cardinality: np.ndarray, motion_mm: float) -> int:
    """The point that lies farthest below the line between the ends of the curve's useful part.

    That part ends where λ adds more error than the closest fit has, and more than a tenth of the motion.
    """
    closest = rms_mm.min()
    useful = np.flatnonzero(rms_mm**2 - closest**2 <= max(closest, _USEFUL_LOSS * motion_mm) ** 2)
    errors, counts = rms_mm[useful], cardinality[useful]
    return int(useful[np.argmin(errors / (np.ptp(errors) or 1) + counts / (np.ptp(counts) or 1))])


def _best_smoothing(task: Task, meter: Meter) -> float:
    """The strength with the least expected error on the face, estimated from the jitter of unsmoothed weights.

    Along a direction of curvature h, strength X keeps the share h / (h + X·(2 − 2 cos ω)²) of frequency ω.
    The top frequencies give the level of the noise; what stands above that level is the performance.
    """
    singles = task.constraints.activation(np.eye(len(task.constraints.sizes)))
    gram = singles.T @ (task.model.free_gram if task.settings.align else task.model.gram) @ singles
    strengths = _round_numbers(*np.multiply(_SMOOTH_RANGE, max(task.model.scale, 1e-20)))
    risks, runs = np.zeros(len(strengths)), _sample_runs(task)
    for run in runs:
        pilot = task.with_settings(max_iterations=None, tolerance=1e-6 * task.model.scale)
        weights = Descent(pilot, run, meter).state.weights
        used = weights.any(axis=1)
        curvatures, directions = np.linalg.eigh(gram[np.ix_(used, used)])
        curvatures = np.maximum(curvatures, 1e-20)[:, None]
        bends = np.diff(directions.T @ weights[used], 2)
        risks += [_risk(bends, curvatures, strength) for strength in strengths]
    return float(strengths[risks.argmin()]) if runs else 0.0


def _risk(bends: np.ndarray, curvatures: np.ndarray, strength: float) -> float:
    """From the second differences (directions, frames), whose spectrum does not leak as the weights' would."""
    from scipy.fft import dst

    power = dst(bends, type=1, norm="ortho") ** 2
    gains = (2 - 2 * np.cos(np.pi * (np.arange(bends.shape[1]) + 1.5) / (bends.shape[1] + 2))) ** 2
    power /= gains
    noise = power[:, len(gains) * 2 // 3 :].mean(axis=1, keepdims=True)
    kept = curvatures / (curvatures + strength * gains)
    return float((curvatures * ((1 - kept) ** 2 * (power - noise) + kept**2 * noise)).sum())


def _sample_runs(task: Task) -> list[np.ndarray]:
    """Positions of a few stretches of consecutive frames, from all over the take."""
    runs = np.split(np.arange(len(task.scans)), np.flatnonzero(np.diff(task.scans.frames) > 1) + 1)
    most = _RUN_FRAMES // 2 if task.skin else _RUN_FRAMES
    pieces = [
        piece
        for run in runs
        if len(run) >= _SHORTEST_RUN
        for piece in np.array_split(run, -(-len(run) // most))
    ]
    count = min(len(pieces), 1 if task.skin else _RUNS)
    return [pieces[int((index + 0.5) * len(pieces) / count)] for index in range(count)]

"""One block of frames on its way from scans to a Solution."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from .fits.block import Block
from .fits.fit import Fit
from .fits.registered import AlignedFit, StillFit
from .fits.surface.cloud import Cloud
from .fits.surface.fit import SurfaceFit
from .fits.surface.icp import Frame, Match
from .fits.surface.planes import RIGID, STILL
from .fits.surface.skin import Skin
from .fits.surface.tracking import Tracker, is_found
from .fits.weighted import WeightedFit
from .progress import Meter
from .solution import ACTIVE_WEIGHT, Solution, Stop
from .solvers import full, linear, mm, smoothing
from .solvers.approach import approach
from .solvers.opposing import exclusive, keeping_sides
from .solvers.problem import Budget, Minimum, Problem, Quadratic, Solver, columns
from .solvers.reduction import Reduction, reduced
from .solvers.starts import named_start
from .task import Task

_SETTLED_WEIGHT = 2e-4
_SHARED_ROUNDS = 8
_MOST_ROUNDS = 18
_TRACKING_ITERATIONS = 1
_LEAST_LAM = 1e-9
"""Relative to a shape's squared size. Where a scan does not show a controller at all, this turns it off."""


class Descent:
    """Construction solves each frame on its own; `smooth` and `refit` go on from there."""

    def __init__(self, task: Task, positions: np.ndarray, meter: Meter) -> None:
        self._task, self._positions, self._meter = task, positions, meter
        settings = task.settings
        self._budget = Budget(settings.max_iterations, settings.tolerance, meter.tick)
        self._lam, self._strength = float(settings.lam), 0.0
        start, self._fixed = task.constraints.start(positions, task.given)
        self.state, self.everything = Minimum.at(start), np.arange(len(positions))
        self._solver: Solver = partial(full.minimise, budget=self._budget)
        self.fit: Fit
        if task.skin:
            self.fit = SurfaceFit(task.model, list(self._track(task.skin)), settings.align, meter)
            return
        block = Block(task.model, task.scans, positions, settings, meter)
        if settings.robust or block.present is not None:
            self.fit = WeightedFit(task.model, block, settings, meter)
        else:
            self.fit = (AlignedFit if settings.align else StillFit)(task.model, block)
        if settings.method == "linear":
            self._solver = partial(linear.minimise, budget=self._budget)
        elif settings.method == "mm":
            reduction = task.constraints.activation.cached(Reduction, 2)
            bound = mm.Bound(task.model.basis, reduction, block.offsets, task.model.weights)
            self._solver = partial(mm.minimise, bound, budget=self._budget)
        self._settle(is_first=True)

    def phi(self, frames: np.ndarray | slice = slice(None)) -> np.ndarray:
        return self._task.constraints.activation(columns(self.state.weights, frames))

    def problem(self, frames: np.ndarray, quadratic: Quadratic, lam: float) -> Problem:
        constraints = self._task.constraints
        if self._task.skin or isinstance(self.fit, WeightedFit):
            lam = max(lam, _LEAST_LAM * self._task.model.scale)
        prices = np.outer(lam * constraints.sizes, np.ones(len(frames)))
        problem = Problem(constraints.activation, quadratic, prices, columns(self._fixed, frames), frames)
        order = {"linear": 1, "mm": 2}.get(self._task.settings.method)
        return reduced(problem, order) if order else problem

    def _start(self, problem: Problem, rest: np.ndarray) -> np.ndarray:
        method, name = self._task.settings.method, self._task.settings.init
        if method == "linear":
            return rest
        if self._task.given is None:
            best = "zero" if method == "full" else "linear"
            rest = named_start(best if name == "auto" else name, problem, rest, self._budget)
        if method == "full" and self._budget.max_iterations != 0:
            return approach(problem, rest, self._budget)
        return rest

    def _settle(self, is_first: bool = False) -> None:
        """Minimise, let poses and outliers follow, and repeat for the frames that still move."""
        frames, is_joint, pairs = self.everything, self._strength > 0, self._task.constraints.opposing
        solve = exclusive(self._solve_jointly if is_joint else self._solver, pairs, coupled=is_joint)
        least_rounds = self.fit.least_rounds if is_first else 1
        for count in range(_MOST_ROUNDS):
            quadratic = self.fit.linearise(frames, self.phi(frames), exact=count >= _SHARED_ROUNDS)
            problem, before = self.problem(frames, quadratic, self._lam), columns(self.state.weights, frames)
            if count >= least_rounds:  # or close calls could swap sides for ever
                problem = keeping_sides(problem, pairs, before)
            start = self._start(problem, before) if is_first and count == 0 else before
            self.state.update(frames, solve(problem, start))
            if self.fit.least_rounds == 1:
                return
            if count + 1 >= least_rounds:
                moving = np.abs(self.state.weights[:, frames] - before).max(axis=0) > _SETTLED_WEIGHT
                if not moving.any():
                    return
                frames = frames if is_joint else frames[moving]
        self.state.converged[frames] = False

    def _track(self, skin: Skin) -> Iterator[Match | None]:
        task, scans, settings = self._task, self._task.scans, self._task.settings
        freedom = RIGID if settings.align else STILL
        tracker = Tracker(task.model, skin, task.constraints.activation, freedom, self._meter.tick)
        for column, (position, points) in enumerate(zip(self._positions, scans.read(self._positions))):
            self._meter.reach(0.95 * column / len(self._positions))
            match, rest, number = None, self.state.weights[:, [column]], scans.frames[position]
            if cloud := Cloud.of(points, scans.label(position), settings.holes):
                frame = Frame(cloud, task.sightings(number), partial(self._solve_round, column))
                match = (
                    tracker.search(frame, rest)
                    if settings.separate_poses
                    else tracker.follow(number, frame, rest)
                )
                if is_found(match):
                    self.state.update(slice(column, column + 1), match.minimum)
            yield match

    def _solve_round(
        self, frame: int, quadratic: Quadratic, start: np.ndarray, least_lam: float, converge: bool
    ) -> Minimum:
        problem = self.problem(np.array([frame]), quadratic, max(self._lam, least_lam))
        start = np.where(problem.fixed, self.state.weights[:, [frame]], start)
        if not start.any():
            start = self._start(problem, start)
        if converge:
            return exclusive(self._solver, self._task.constraints.opposing)(problem, start)
        return full.minimise(problem, start, replace(self._budget, max_iterations=_TRACKING_ITERATIONS))

    def _solve_jointly(self, problem: Problem, start: np.ndarray) -> Minimum:
        bends = smoothing.bending(self._task.scans.frames[self._positions])
        take = smoothing.Stretch(problem, bends, self._strength * self._task.constraints.sizes)
        return smoothing.minimise(take, start, self._budget)

    def smooth(self, strength: float) -> None:
        self._meter.reach(0.7)
        self._strength = strength
        self._settle()

    def refit(self) -> None:
        """Solve the active controllers again, without λ."""
        self._meter.reach(0.9)
        idle = (self.state.weights <= ACTIVE_WEIGHT) & ~self._fixed
        self.state.weights[idle] = 0
        self._fixed, self._lam = self._fixed | idle, 0.0
        self._settle()

    def solution(self) -> Solution:
        task, (errors, poses) = self._task, self.fit.measure(self.phi())
        weights = np.ascontiguousarray(self.state.weights[task.constraints.unknown_of].T)
        is_seen = errors.weight > 0
        stops = np.where(self.state.converged, Stop.CONVERGED, Stop.MAX_ITERATIONS)
        return Solution(
            controllers=list(task.rig.controllers),
            settings=task.settings,
            frames=task.scans.frames[self._positions],
            weights=weights,
            rms_mm=10 * np.sqrt(errors.misfit / np.where(is_seen, errors.weight, np.nan)),
            worst_mm=10 * np.where(is_seen, errors.worst, np.nan),
            cost=errors.misfit + float(task.settings.lam) * weights.sum(axis=1),
            iterations=self.state.iterations,
            stop_codes=np.where(is_seen, stops, np.where(self.fit.is_lost, Stop.LOST, Stop.NO_DATA)).astype(
                np.int8
            ),
            poses=poses,
            coverage=self.fit.coverage(errors),
        )

"""The misfit of scans of any topology. Once they are tracked their planes stay, so it is a quadratic."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import repeat

import numpy as np

from ...geometry.cloud import Cloud
from ...limits import LARGEST_VALUE
from ...model.activation import Activation
from ...model.scans import Scans, check_finite, hole_mask
from ...optimize import full
from ...optimize.opposing import exclusive
from ...optimize.problem import Minimum, Quadratic, StopCriteria
from ...settings import Settings
from ..data_term import DataTerm, Errors, ModelError, Residuals, WindowLimits
from ..objective import Objective
from ..target import Target
from .icp import LAM_PER_NOISE, WARM, Frame, Icp, Match
from .landmarks import LandmarkObservation
from .planes import RIGID, STILL
from .tracking import Tracker, holds_whole_mesh, is_found
from .visible import VisibleSurface, surface_of

_USUAL_NOISE_MM, _INLIER_SHARE = 0.6, 0.75
_TRACKING_SHARE, _TOO_HIGH, _FIRST_TRIES = 0.5, 0.3, 3
"""The first frame is matched again while the λ for its noise is under this share of the one that it had."""
_LEAD_IN = 12
"""Frames that tracking gets to recover from a cold start."""


def cloud_of(points: np.ndarray, label: str, holes: bool | None = True) -> Cloud | None:
    """The points that are there; None where there is nothing but holes."""
    if holes is False:
        check_finite(label, points)
    elif (missing := hole_mask(points)).any():
        points = points[~missing]
    if len(points) and not -LARGEST_VALUE <= points.min() <= points.max() <= LARGEST_VALUE:
        points = points[(np.abs(points) <= LARGEST_VALUE).all(axis=1)]
    return Cloud(points) if len(points) else None


class SurfaceTerm(DataTerm):
    """A frame that is all holes has no match. One whose face is lost has no say, and the head's last pose."""

    PILOT_FRAMES, USUAL_MM, STARTS_CONVERGED = 4, 1.05, True
    is_partial = True

    def start(self, objective: Objective, stop: StopCriteria) -> Minimum:
        state = Minimum.at(objective.rest)
        self._matches: list[Match | None] = []
        for column, match in enumerate(self._track(objective, stop)):
            self.is_lost[column] = match is not None and not is_found(match)
            self._matches.append(None if self.is_lost[column] else match)
            if match and not self.is_lost[column]:
                state.update(slice(column, column + 1), match.minimum)
        return state

    def _track(self, objective: Objective, stop: StopCriteria) -> Iterator[Match | None]:
        (scans, positions, model_errors, _), settings, meter = self.block, self.settings, self.meter
        new_tracker = partial(
            Tracker, self.model, surface_of(self.target), objective.activation, self.freedom, meter.tick
        )
        tracker, is_first = new_tracker(), True
        errors = model_errors(positions) if model_errors else repeat(None)
        for column, (position, points, error) in enumerate(zip(positions, scans.read(positions), errors)):
            meter.reach(0.95 * column / len(positions))
            cloud, number = cloud_of(points, scans.label(position), settings.holes), scans.frames[position]
            self.has_holes[column] = not cloud or len(cloud.points) < len(points)
            if not cloud:
                yield None
                continue
            frame = Frame(cloud, self._landmarks(number), partial(_solve_frame, objective, stop, column))
            rest = objective.rest[:, [column]]
            refined = partial(self.refined, column, frame, objective.activation)
            if error:
                start = np.where(objective.fixed[:, [column]], rest, objective.unknowns(error.weights[None]))
                yield refined(self._matched_again(frame, objective.activation, start, error))
                continue
            for _ in range(_FIRST_TRIES if is_first else 1):
                tracker = new_tracker() if is_first else tracker
                match = (
                    tracker.search(frame, rest)
                    if settings.separate_poses
                    else tracker.follow(number, frame, rest)
                )
                if settings.lam != "auto" or not is_found(match):
                    break
                used, objective.lams[column:] = objective.lams[column], self._tracking_lam(match)
                if objective.lams[column] > _TOO_HIGH * used:
                    break
            is_first &= not is_found(match)
            yield refined(match)

    def refined(self, column: int, frame: Frame, activation: Activation, match: Match) -> Match:
        """For a term that measures more than planes, while the scan is at hand. Tracking does not see it."""
        return match

    def _tracking_lam(self, match: Match) -> float:
        """Too high a λ leaves the face on wrong matches, which no later solve mends."""
        misfit = float(match.measured @ match.planes.residuals(match.offsets)[0] ** 2)
        return min(self.lam_for_noise(self.target), _TRACKING_SHARE * self.lam_for_noise(self.target, misfit))

    def _landmarks(self, number: int) -> LandmarkObservation | None:
        tracks = self.block.landmarks
        if tracks is None or number not in tracks.frames:
            return None
        return LandmarkObservation(self.target.landmarks, tracks.at(number))

    @staticmethod
    def surface(target: Target) -> VisibleSurface:
        return surface_of(target)

    @property
    def freedom(self) -> int:
        return RIGID if self.settings.align else STILL

    def _matched_again(
        self, frame: Frame, activation: Activation, start: np.ndarray, error: ModelError
    ) -> Match:
        """From where the frame was left, which takes no search. The model gains its error."""
        surface = self.surface(self.target)
        # A copy shares the Gram matrices, which the neutral has little or no part in.
        model = copy.copy(self.model)
        object.__setattr__(model, "centred", self.model.centred + model.basis.arrange(error.offsets))
        scan_to_rig = np.eye(4) if error.pose is None else np.linalg.inv(error.pose)
        scan_to_rig[:3, 3] -= model.centre
        face = model.centred + model.basis.displace(activation(start))[0]
        is_whole = holds_whole_mesh(surface, face, frame.cloud, scan_to_rig)
        icp = Icp(model, surface, activation, self.freedom)
        return icp(WARM, frame, surface.whole if is_whole else surface.visible, start, scan_to_rig)

    def linearise(self, frames: np.ndarray, phi: np.ndarray, exact: bool = False) -> Quadratic:
        matches = [self._matches[frame] for frame in frames]
        if len(matches) == 1:
            return self._quadratic(matches[0], phi)
        grams, linears = np.empty((len(frames), len(phi), len(phi))), np.empty(phi.shape)
        for column, match in enumerate(matches):
            grams[column], linears[:, [column]] = self._quadratic(match, phi[:, [column]])
        return Quadratic(grams, linears)

    def _quadratic(self, match: Match | None, phi: np.ndarray) -> Quadratic:
        self.meter.tick()
        if not match:
            return Quadratic(np.zeros((len(phi), len(phi))), np.zeros(phi.shape))
        gram = match.planes.gram()
        return Quadratic(gram, gram @ phi - match.planes.gradient(self.model.basis.displace(phi)[0]))

    def measure(self, phi: np.ndarray) -> tuple[Errors, np.ndarray | None]:
        model, errors = self.model, np.zeros((3, len(self._matches)))
        regions = self.target.regions
        regional = np.full((len(self._matches), 3, len(regions.centres)), np.nan, np.float32)
        scans_to_rig, found = np.tile(model.in_place(), (len(self._matches), 1, 1)), []
        for frame, match in enumerate(self._matches):
            if match:
                heights, correction = match.planes.residuals(model.basis.displace(phi[:, [frame]])[0])
                own = Errors.of(
                    heights[None] ** 2, match.measured, regions.means(*self._at_vertices(match, heights))
                )
                errors[:, frame], regional[frame] = np.ravel(own[:3]), own.regional[0]
                scans_to_rig[frame] = correction @ np.linalg.inv(match.correction) @ match.scan_to_rig
                found.append(frame)
        if found:
            before = np.searchsorted(found, np.arange(len(scans_to_rig)), side="right") - 1
            scans_to_rig = scans_to_rig[np.take(found, before.clip(0))]
        return Errors(errors[0], errors[1], errors[2], regional), model.head_poses(
            scans_to_rig
        ) if self.settings.align else None

    def residuals(self, frames: np.ndarray, phi: np.ndarray) -> Residuals:
        """Along the normals, at the vertices that are sampled."""
        basis = self.model.basis
        vectors = np.zeros((len(frames), 3, basis.vertex_count))
        weights = np.zeros((len(frames), basis.vertex_count))
        for row, frame in enumerate(frames):
            if match := self._matches[frame]:
                heights = match.planes.residuals(basis.displace(phi[:, [row]])[0])[0]
                vectors[[row]], weights[[row]] = self._at_vertices(match, heights)
        return Residuals(vectors, weights)

    def _at_vertices(self, match: Match, heights: np.ndarray) -> Residuals:
        count, sampled = self.model.basis.vertex_count, match.samples.vertices
        vectors, weights = np.zeros((1, 3, count)), np.zeros((1, count))
        vectors[0][:, sampled] = -heights * (match.measured > 0) * match.planes.normals
        weights[0, sampled] = match.measured
        return Residuals(vectors, weights)

    def coverage(self, errors: Errors) -> np.ndarray:
        return np.array([match.coverage if match else 0.0 for match in self._matches])

    @staticmethod
    def window_limits(target: Target, scans: Scans, settings: Settings) -> WindowLimits:
        basis = target.model.basis
        size = 12 * 3 * basis.vertex_count * np.dtype(basis.dtype).itemsize
        size += 8 * basis.shape_count**2 * bool(settings.smooth or settings.refit)
        return WindowLimits(250, size, _LEAD_IN)

    @staticmethod
    def lam_for_noise(target: Target, misfit: float | None = None) -> float:
        """A scanner's errors run in patches, which shapes fit as they would a smile, so there is no elbow."""
        if misfit is not None:
            return LAM_PER_NOISE * misfit * _INLIER_SHARE
        surface = surface_of(target)
        return LAM_PER_NOISE * surface.visible.weights.sum() * (_USUAL_NOISE_MM * surface.face_scale) ** 2


def _solve_frame(
    objective: Objective,
    stop: StopCriteria,
    column: int,
    quadratic: Quadratic,
    start: np.ndarray,
    least_lam: float,
    converge: bool,
) -> Minimum:
    problem = objective.problem(np.array([column]), quadratic, least_lam)
    start = np.where(problem.fixed, objective.rest[:, [column]], start)
    if not start.any():
        start = objective.first_guess(problem, start, stop)
    if converge:
        return exclusive(partial(full.minimise, stop=stop))(problem, start)
    return full.minimise(problem, start, replace(stop, max_iterations=1))

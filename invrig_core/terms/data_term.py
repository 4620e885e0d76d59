"""What every kind of measurement gives the solver."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import partial
from typing import Callable, ClassVar, NamedTuple

import numpy as np

from ..geometry.points import squared_lengths
from ..model.scans import Scans
from ..optimize import full
from ..optimize.full.warm_start import refine_start
from ..optimize.problem import Minimum, Quadratic, Solver, StopCriteria
from ..progress import Meter
from ..settings import Settings
from .objective import Objective
from .target import Target


class ModelError(NamedTuple):
    """How far (vertices, 3) the real rig is from its model at a frame's `weights`, and the head's `pose`."""

    offsets: np.ndarray
    weights: np.ndarray
    pose: np.ndarray | None


ModelErrors = Callable[[np.ndarray], Iterable[ModelError]]
"""One for each of these positions in the take."""


class Block(NamedTuple):
    """The scans at some `positions`, which are solved together. A term allows for their `model_errors`."""

    scans: Scans
    positions: np.ndarray
    model_errors: ModelErrors | None = None
    landmarks: Scans | None = None


class WindowLimits(NamedTuple):
    """Large windows spread the solver's overhead; small ones share out among cores, and resume sooner.

    `lead_in` frames are solved before a window, where each frame starts from the last.
    """

    most_frames: int
    frame_bytes: int
    lead_in: int = 0


class Residuals(NamedTuple):
    """`vectors` (frames, 3, vertices) lead from the face to the scans, in the model's space and order.

    `weights` (frames, vertices) are 0 where nothing was compared. They do not play down outliers.
    """

    vectors: np.ndarray
    weights: np.ndarray


class Errors(NamedTuple):
    """For each frame: the weighted sum of squared distances, the sum of the weights, the largest distance,
    and the mean residual (3, regions) of each region of the face.
    """

    misfit: np.ndarray
    weight: np.ndarray
    worst: np.ndarray
    regional: np.ndarray

    @classmethod
    def of(cls, squares: np.ndarray, weights: np.ndarray, regional: np.ndarray) -> Errors:
        """From squared distances (frames, vertices) and their weights."""
        rounded = np.broadcast_to(weights.astype(squares.dtype), squares.shape)
        totals = np.broadcast_to(weights.sum(axis=-1, dtype=float), len(squares))
        worst = (squares if weights.all() else squares * (weights > 0)).max(axis=1, initial=0)
        misfits = np.einsum("tv,tv->t", squares, rounded).astype(float)
        return cls(misfits, totals, np.sqrt(worst, dtype=float), regional.astype(np.float32))

    @classmethod
    def of_tiles(cls, target: Target, tiles: Iterable[tuple[slice, np.ndarray]]) -> Errors:
        """From the scans less the face, a few vertices at a time so that they stay in the cache."""
        weights, regions = target.model.weights, target.regions
        parts = [
            cls.of(squared_lengths(tile), weights[part], regions.sums(tile, part)) for part, tile in tiles
        ]
        misfits, totals, worst, regional = zip(*parts)
        return cls(
            np.sum(misfits, axis=0), np.sum(totals, axis=0), np.max(worst, axis=0), np.sum(regional, axis=0)
        )

    @classmethod
    def joined(cls, chunks: Iterable[Errors]) -> Errors:
        return cls(*map(np.concatenate, zip(*chunks)))


class DataTerm(ABC):
    """The misfit of a block of frames, as a function of the shapes' activations φ (shapes, frames).

    A new kind of measurement needs only `linearise` and `residuals`: see docs/architecture.md.
    """

    PILOT_FRAMES: ClassVar[int] = 24
    """How many frames `inspect` can afford to solve."""
    USUAL_MM: ClassVar[float] = 1.25
    """How closely a rig follows a real person's scans of this kind, with their noise averaged out."""
    LEAST_L1: ClassVar[float] = 0.0
    """Times the λ that `start` used: what no automatic L1 weight falls below."""
    STARTS_CONVERGED: ClassVar[bool] = False

    lag: np.ndarray | float = 0.0
    """The share of a change of the weights that a frame's next round may add. With 0, it is exact."""
    slack = 0.2
    """What the rounds may leave undone, relative to how far λ itself draws a weight."""
    rough_rounds = 1
    """How often it must follow the weights before a close solve is worth its cost."""
    model_variance = 0.0
    """Of a coordinate: how far the rig is known to be from this face, however well these frames fit."""
    is_partial = False
    """Whether a frame may not show a controller at all."""
    present: np.ndarray | None = None
    """Which vertices (frames, vertices) the scans have, if they differ while the curvature is shared."""

    def __init__(self, target: Target, block: Block, settings: Settings, meter: Meter) -> None:
        self.target, self.model, self.block = target, target.model, block
        self.settings, self.meter = settings, meter
        self.is_lost = np.zeros(len(block.positions), bool)
        self.has_holes = np.zeros(len(block.positions), bool)
        self.last_turns = np.zeros(len(block.positions))
        """In radians, how far each head turned in the last linearisation, which is then off by as much."""

    @abstractmethod
    def linearise(self, frames: np.ndarray, phi: np.ndarray, exact: bool = False) -> Quadratic:
        """A quadratic with the misfit's gradient at φ, once poses and outliers have followed φ.

        Its curvature may be one that the frames share, unless `exact` is set.
        """

    @abstractmethod
    def residuals(self, frames: np.ndarray, phi: np.ndarray) -> Residuals:
        """Of some frames, at their φ."""

    def added_curvatures(self, phi: np.ndarray) -> np.ndarray | float:
        """(poses, frames): the part of φᵀGφ that is not from the vertices which a frame shows."""
        return 0.0

    def has_nothing_to_solve(self, objective: Objective) -> bool:
        """No weight is free, and no pose or outlier has to follow them."""
        return bool(objective.fixed.all() and not np.any(self.lag))

    def start(self, objective: Objective, stop: StopCriteria) -> Minimum:
        """Weights near the best. It sets `is_lost` for the frames in which it finds no face."""
        frames, weights = np.arange(len(self.block.positions)), objective.rest.astype(float)
        if self.has_nothing_to_solve(objective):
            return Minimum.at(weights)
        for move in (objective.first_guess, *[refine_start] * (self.rough_rounds - 1)):
            problem = objective.problem(frames, self.linearise(frames, objective.activation(weights)))
            weights = move(problem, weights, stop).astype(float)
        return Minimum.at(weights)

    def measure(self, phi: np.ndarray) -> tuple[Errors, np.ndarray | None]:
        """The errors of all the frames, and the head's poses (frames, 4, 4) if they are solved."""
        vectors, weights = self.residuals(np.arange(phi.shape[1]), phi)
        return Errors.of(squared_lengths(vectors), weights, self.target.regions.means(vectors, weights)), None

    @staticmethod
    def window_limits(target: Target, scans: Scans, settings: Settings) -> WindowLimits:
        return WindowLimits(250, frame_bytes=100 * target.rig.vertex_count)

    @staticmethod
    def lam_for_noise(target: Target, misfit: float | None = None) -> float | None:
        """The λ for a close fit's `misfit`, or for the usual one; None to choose it by the trade-off."""
        return None

    def solver(self, objective: Objective, stop: StopCriteria) -> Solver:
        return partial(full.minimise, stop=stop)

    def coverage(self, errors: Errors) -> np.ndarray:
        """For each frame, the share of the face that found the scan, and is no outlier."""
        return errors.weight / self.model.weights.sum()

    def suspects(self, errors: Errors) -> np.ndarray:
        """The frames to screen for faults of registered scans."""
        return np.empty(0, np.intp)

"""Iteratively reweighted least squares: each frame weighs its own vertices, around holes and outliers."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ...cores import Result, chunks, in_threads
from ...geometry.points import lengths, quantiles, squared_lengths
from ...geometry.transforms import motion_basis, small_motion, transform_points
from ...model.basis import Basis
from ...optimize.problem import Quadratic, times
from ...progress import Meter
from ...settings import Settings, is_smoothed
from ..data_term import Errors
from ..target import Target
from .block import ScanOffsets

_CHUNK_VERTICES = 1_200_000
_MOST_GRAM_BYTES = 400_000_000
_LIMITS = np.array([2, 0.6, 0.25, 0.12], np.float32)
"""Round by round, the share of a vertex's largest displacement that it may be off by and still count fully.

A blink moves few vertices far, as outliers do: it must be fitted before the limit closes in.
"""
_LEAST_DISPLACEMENT = 0.2
"""Of the largest of all: vertices that no shape moves get some room too."""
_SPREADS = 3.0


class WeightedMisfit:
    """Each round takes the gradient from the vertices. One G, of all that any frame has, bounds the curvature
    from above. That converges quickly unless a passing hole hides most of a shape; only then is a frame's own
    G worth its cost.
    """

    slack = 0.2

    def __init__(self, target: Target, block: ScanOffsets, settings: Settings, meter: Meter) -> None:
        self._regions, model = target.regions, target.model
        self.model, self.block, self._settings, self._meter = model, block, settings, meter
        self.rough_rounds = len(_LIMITS) - 1 if settings.robust else 1
        # Outliers are judged before smoothing: it blunts a fast blink, which would then pass for one.
        self._judged_rounds = len(_LIMITS) if is_smoothed(settings) else np.inf
        self.lag: np.ndarray | float = 0.2 if settings.robust else 0.1 if settings.align else 0.0
        if block.present is not None and (block.present != block.present[0]).any():
            # The shared G is exact for the frames that lack nothing, so a hole slows only its own.
            is_whole = (block.present == block.present.any(axis=0)).all(axis=1)
            self.lag, self.slack = np.where(is_whole, self.lag, 1.0), 0.0
        count, dtype = len(block.offsets), model.basis.dtype
        self._neutral: np.ndarray = model.centred.astype(dtype)
        self._mask: np.ndarray = model.weights.astype(dtype)
        self._robust_weights: np.ndarray = np.ones((count, model.basis.vertex_count), dtype)
        self._gram = model.free_gram if settings.align else model.gram
        seen = model.weights
        if block.present is not None:
            self._robust_weights *= block.present
            self._gram = self._own_gram(block.present.any(axis=0).astype(float))
            seen = model.weights * block.present.mean(axis=0)
        self._corrections = np.tile(np.eye(4), (count, 1, 1))
        self._rounds, self.last_turns = np.zeros(count, dtype=int), np.zeros(count)
        if settings.robust:
            largest = model.basis.cached(Basis.max_displacement)
            self._displacements = np.maximum(largest, _LEAST_DISPLACEMENT * largest.max() + 1e-9)
        if settings.align:
            block.offsets += self._neutral
            self._motions: np.ndarray = motion_basis(self._neutral).astype(dtype)
            self._inertias = np.einsum("iav,jav->vij", self._motions, self._motions).reshape(-1, 36)
            self._coupling = model.basis.project(self._motions * seen)

    def _in_chunks(self, job: Callable[[slice], Result], count: int) -> list[Result]:
        return in_threads(
            job, chunks(count, _CHUNK_VERTICES // self.model.basis.vertex_count), self._meter.tick
        )

    def _from_scans(self, rows: slice | np.ndarray, phi: np.ndarray) -> np.ndarray:
        residuals, scans = self.model.basis.displace(phi), self.block.offsets[rows]
        if self._settings.align:
            residuals += self._neutral
            scans = transform_points(self._corrections[rows], scans)
        residuals -= scans
        return residuals

    def residuals(self, frames: np.ndarray, phi: np.ndarray) -> np.ndarray:
        return -self._from_scans(frames, phi)

    def _reweighted(self, frames: np.ndarray, phi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From the scans to the face at φ, and each vertex's weight, once the outliers follow."""
        is_run = frames[-1] - frames[0] == len(frames) - 1
        rows = slice(frames[0], frames[-1] + 1) if is_run else frames
        residuals = self._from_scans(rows, phi)
        return residuals, self._weights(rows, residuals)

    def _follow(self, frames: np.ndarray, weighted: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Move the scans by a Gauss–Newton step, and return its amounts (frames, 6) of the motions."""
        forces = weighted.reshape(len(frames), -1) @ self._motions.reshape(6, -1).T
        inertias = (weights @ self._inertias).reshape(-1, 6, 6).astype(float)
        amounts = (np.linalg.pinv(inertias, 1e-7, hermitian=True) @ forces[:, :, None])[:, :, 0]
        self.last_turns[frames] = np.linalg.norm(amounts[:, :3], axis=1)
        self._corrections[frames] = small_motion(amounts) @ self._corrections[frames]
        return amounts

    def _weights(self, rows: slice | np.ndarray, residuals: np.ndarray) -> np.ndarray:
        model, present = self.model, self.block.present
        if self._settings.robust and self._rounds[rows].max() < self._judged_rounds:
            limits = _LIMITS.take(self._rounds[rows], mode="clip")[:, None] * self._displacements
            distances, there = lengths(residuals), None if present is None else present[rows]
            self._robust_weights[rows] = _robust_weights(distances, limits, model.sample, there)
            self._rounds[rows] += 1
        return self._robust_weights[rows] if model.mask is None else self._robust_weights[rows] * self._mask

    def linearise(self, frames: np.ndarray, phi: np.ndarray, exact: bool = False) -> Quadratic:
        def gradient_of(chunk: slice) -> np.ndarray:
            residuals, weights = self._reweighted(frames[chunk], phi[:, chunk])
            residuals *= weights[:, None]
            gradient = self.model.basis.project(residuals)
            if self._settings.align:
                gradient -= self._coupling @ self._follow(frames[chunk], residuals, weights).T
            return gradient

        gram, gradient = self._gram, np.hstack(self._in_chunks(gradient_of, len(frames)))
        if exact and len(frames) * gram.nbytes < _MOST_GRAM_BYTES:
            gram = np.empty((len(frames), *gram.shape))
            for row, frame in zip(gram, frames):
                row[:] = self._own_gram(self._robust_weights[frame].astype(float))
        return Quadratic(gram, times(gram, phi) - gradient)

    def _own_gram(self, weights: np.ndarray) -> np.ndarray:
        self._meter.tick()
        model = self.model
        if (weights < 1).sum() < (weights > 0).sum():
            gram = model.gram - model.basis.gram(model.weights * (1 - weights))
        else:
            gram = model.basis.gram(model.weights * weights)
        return model.with_free_head(gram, model.weights * weights) if self._settings.align else gram

    def measure(self, phi: np.ndarray) -> tuple[Errors, np.ndarray | None]:
        def errors_of(chunk: slice) -> Errors:
            frames = np.arange(chunk.start, chunk.stop)
            residuals, weights = self._reweighted(frames, phi[:, chunk])
            if self._settings.align:
                before = self._corrections[frames]
                self._follow(frames, residuals * weights[:, None], weights)
                residuals -= transform_points(self._corrections[frames] - before, self.block.offsets[chunk])
            present = np.ones_like(weights) if self.block.present is None else self.block.present[chunk]
            regional = -self._regions.means(residuals, present, self._robust_weights[chunk] < 0.5)
            return Errors.of(squared_lengths(residuals), weights, regional)

        errors = Errors.joined(self._in_chunks(errors_of, phi.shape[1]))
        if not self._settings.align:
            return errors, None
        return errors, self.model.head_poses(self._corrections @ self.block.scans_to_rig)


def _robust_weights(
    distances: np.ndarray, limits: np.ndarray, sample: np.ndarray | slice, present: np.ndarray | None
) -> np.ndarray:
    """From 1 at `limits` to 0 at twice those, which widen to suit `sample`'s noise. Uses up `distances`."""
    spreads = quantiles(distances[..., sample], True if present is None else present[..., sample], 2 / 3)
    distances /= np.maximum(limits, _SPREADS * spreads)
    np.clip(np.subtract(2, distances, out=distances), 0, 1, out=distances)
    weights = np.square(distances, out=distances)
    return weights if present is None else weights * present

"""Iteratively reweighted least squares: each frame trusts its own vertices, around holes and outliers."""

from __future__ import annotations

import numpy as np

from ..model.basis import Basis
from ..progress import Meter
from ..settings import Settings
from ..solvers.problem import Quadratic, times
from .block import Block
from .fit import Errors, Fit, Model
from .registered import squared_lengths
from .rigid import best_poses, moved

_CHUNK_VERTICES = 600_000
_REACH_SHARES = np.array([2, 0.6, 0.25, 0.12])
"""Round by round, the share of a vertex's reach that it may be off by and still be trusted.

A blink moves few vertices far, as outliers do: it must be fitted before the limit closes in.
"""
_LEAST_REACH = 0.2
_SPREADS = 3.0


class WeightedFit(Fit):
    """Each round takes the slope from the vertices. One G, of all that any frame has, bounds the curvature
    from above. That converges quickly unless a passing hole hides most of a shape; only then is a frame's own
    G worth its cost.
    """

    def __init__(self, model: Model, block: Block, settings: Settings, meter: Meter) -> None:
        self.model, self.block, self._settings, self._meter = model, block, settings, meter
        self.rough_rounds = len(_REACH_SHARES) - 1 if settings.robust else 1
        self.lag, self.slack = (0.2, self.slack) if block.present is None else (1.0, 0.0)
        count, dtype = len(block.offsets), model.basis.dtype
        self._neutral: np.ndarray = model.centred.astype(dtype)
        self._mask: np.ndarray = model.weights.astype(dtype)
        self._trust: np.ndarray = np.ones((count, model.basis.vertex_count), dtype)
        self._gram = model.free_gram if settings.align else model.gram
        if block.present is not None:
            self._trust *= block.present
            self._gram = self._own_gram(block.present.any(axis=0).astype(float))
        self._corrections = np.tile(np.eye(4), (count, 1, 1))
        self._rounds = np.zeros(count, dtype=int)

    def _chunks(self, count: int) -> list[slice]:
        size = max(1, _CHUNK_VERTICES // self.model.basis.vertex_count)
        return [slice(first, first + size) for first in range(0, count, size)]

    def _residuals(self, frames: np.ndarray, phi: np.ndarray) -> np.ndarray:
        """From the scans to the face at φ, after the outliers and then the poses have been chosen anew."""
        self._meter.tick()
        face, scans = self.model.basis.displace(phi), self.block.offsets[frames]
        if not self._settings.align:
            face -= scans
            self._judge(frames, face)
            return face
        face += self._neutral
        scans += self._neutral
        self._judge(frames, face - moved(self._corrections[frames], scans))
        weights = self._trust[frames] * self._mask
        seen = weights.any(axis=1)
        self._corrections[frames[seen]] = best_poses(scans, face, weights)[seen]
        return face - moved(self._corrections[frames], scans)

    def _judge(self, frames: np.ndarray, residuals: np.ndarray) -> None:
        """Trust falls from 1 at a limit to 0 at twice that."""
        if not self._settings.robust:
            return
        reach = self.model.basis.cached(Basis.reach)
        reach = np.maximum(reach, _LEAST_REACH * reach.max() + 1e-9)
        counted = self._mask > 0
        for frame, distances in zip(frames, np.sqrt(squared_lengths(residuals))):
            present = counted if self.block.present is None else counted & self.block.present[frame]
            usual = distances[present]
            if len(usual):
                spread = np.partition(usual, len(usual) * 2 // 3)[len(usual) * 2 // 3]
                share = _REACH_SHARES[min(self._rounds[frame], len(_REACH_SHARES) - 1)]
                limits = np.maximum(share * reach, _SPREADS * spread)
                self._trust[frame] = np.clip(2 - distances / limits, 0, 1) ** 2 * present
        self._rounds[frames] += 1

    def linearise(self, frames: np.ndarray, phi: np.ndarray, exact: bool = False) -> Quadratic:
        model, gram, pull = self.model, self._gram, np.empty_like(phi)
        for chunk in self._chunks(len(frames)):
            residuals = self._residuals(frames[chunk], phi[:, chunk])
            residuals *= (self._trust[frames[chunk]] * self._mask)[:, None]
            pull[:, chunk] = model.basis.project(residuals)
        if exact:
            gram = np.empty((len(frames), *gram.shape))
            for row, frame in zip(gram, frames):
                row[:] = self._own_gram(self._trust[frame].astype(float))
        return Quadratic(gram, times(gram, phi) - pull)

    def _own_gram(self, trust: np.ndarray) -> np.ndarray:
        self._meter.tick()
        model = self.model
        if (trust < 1).sum() < (trust > 0).sum():
            gram = model.gram - model.basis.gram(model.weights * (1 - trust))
        else:
            gram = model.basis.gram(model.weights * trust)
        return model.with_free_head(gram, model.weights * trust) if self._settings.align else gram

    def measure(self, phi: np.ndarray) -> tuple[Errors, np.ndarray | None]:
        frames, parts = np.arange(phi.shape[1]), []
        for chunk in self._chunks(len(frames)):
            squares = squared_lengths(self._residuals(frames[chunk], phi[:, chunk]))
            parts.append(Errors.of([(squares, self._trust[chunk] * self._mask)]))
        errors = Errors(*map(np.concatenate, zip(*parts)))
        if not self._settings.align:
            return errors, None
        return errors, self.model.head_poses(self._corrections @ self.block.placements)

"""The misfit of another face's points: the vertex term, with the gaps of lips and lids, and a ridge."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...model.rig import Rig
from ...model.scans import ArrayScans
from ...optimize.problem import Minimum, Quadratic, StopCriteria
from ...progress import Meter
from ...settings import Settings
from ...terms.alternating import AlternatingSolver
from ...terms.data_term import Block, Errors
from ...terms.objective import Objective
from ...terms.target import Target, face_model
from ...terms.vertex.term import VertexTerm
from ..binding import Binding

LEAST_PENALTY_MM2 = 0.004
"""For each point: the least λ and ridge, which keep controllers that look alike from cancelling out."""
_ITERATIONS, _FAULT_MM, _PARTED_MM = 6, 15.0, 4.0
_SEALED_MM, _FIRMER = 1.5, 20.0
"""Lips nearer than this are held shut, and their gap then counts that many times more."""


class Gap(NamedTuple):
    """How far the `lower` point has gone from the `upper` along `direction`, and what each shape `opens`.

    The gap counts as much as `weight` points, and is shut at `least`. While it is shut, the shapes
    have the L1 weights `when_shut`.
    """

    upper: int
    lower: int
    direction: np.ndarray
    opens: np.ndarray
    weight: float
    least: float = -np.inf
    when_shut: np.ndarray | float = 0.0

    @property
    def is_lips(self) -> bool:
        """Only lips can press further than shut."""
        return self.least == -np.inf

    def of(self, offsets: np.ndarray) -> np.ndarray:
        """For offsets (frames, points, 3) from rest."""
        return np.maximum((offsets[:, self.lower] - offsets[:, self.upper]) @ self.direction, self.least)


def _shutness(widths: np.ndarray, within: float) -> np.ndarray:
    return np.exp(-((widths.clip(0) / within) ** 2))


def gap_quadratic(opens: np.ndarray, widths: np.ndarray, weights: np.ndarray) -> Quadratic:
    """Σ weight·(opens·φ − width)², for `opens` (gaps, shapes) and the others (gaps, frames)."""
    shared = weights[:, 0] if (weights == weights[:, :1]).all() else weights.T[:, None]
    return Quadratic((opens.T * shared) @ opens, opens.T @ (weights * widths))


@dataclass(frozen=True, eq=False)
class Penalised(Binding):
    """With `ridge` on each shape's φ², `gaps`, and the `lam` at which its shapes are learnt.

    They are learnt from the take itself, whose residuals then understate their `model_variance`.
    """

    ridge: np.ndarray | float = 0.0
    gaps: tuple[Gap, ...] = ()
    lam: float = 0.0
    model_variance: float = 0.0


class ActorTerm(VertexTerm):
    USUAL_MM = 3.0
    """Another person's points leave millimetres even in a good fit."""

    def __init__(self, target: Target, block: Block, settings: Settings, meter: Meter) -> None:
        super().__init__(target, block, settings, meter)
        assert isinstance(target, Penalised)
        basis, frames, gaps = self.model.basis, np.arange(len(block.positions)), target.gaps
        self.model_variance, self._gaps = target.model_variance, gaps
        self._ridge = np.diag(np.broadcast_to(target.ridge, basis.shape_count))
        self._opens = np.array([gap.opens for gap in gaps]).reshape(-1, basis.shape_count)
        self._gap_weights, self._widths = np.zeros((2, len(gaps), len(frames)))
        self._l1_weights = np.zeros((basis.shape_count, len(frames)))
        if gaps:
            vectors, weights = self.residuals(frames, np.zeros((basis.shape_count, len(frames))))
            order = basis.restore(np.arange(basis.vertex_count))
            offsets, is_there = vectors.swapaxes(1, 2)[:, order], weights[:, order] > 0
            for row, gap in enumerate(gaps):
                self._widths[row] = gap.of(offsets)
                self._gap_weights[row] = gap.weight * (is_there[:, gap.upper] & is_there[:, gap.lower])
                is_shut = _shutness(self._widths[row], _PARTED_MM * target.face_scale)
                self._l1_weights += np.outer(gap.when_shut, is_shut * (self._gap_weights[row] > 0))

    def start(self, objective: Objective, stop: StopCriteria) -> Minimum:
        """From here on, shut lips are held firmly. Open ones keep their fitted gap, so frames share one G."""
        state = super().start(objective, stop)
        phi = objective.activation(state.weights)
        for gap, widths, weights in zip(self._gaps, self._widths, self._gap_weights):
            if gap.is_lips:
                fitted = gap.opens @ phi
                excess = fitted - fitted.clip(widths.clip(max=0), widths.clip(0))
                widths[:] = fitted - excess * _shutness(widths, _SEALED_MM * self.target.face_scale)
                weights *= _FIRMER
        return state

    def linearise(self, frames: np.ndarray, phi: np.ndarray, exact: bool = False) -> Quadratic:
        gram, linear = super().linearise(frames, phi, exact)
        gaps = gap_quadratic(self._opens, self._widths[:, frames], self._gap_weights[:, frames])
        return Quadratic(
            gram + self._ridge + gaps.gram, linear + gaps.linear - self._l1_weights[:, frames] / 2
        )

    def suspects(self, errors: Errors) -> np.ndarray:
        """Where faces differ, a lid or a lip may be millimetres off with no fault in the scan."""
        suspects = super().suspects(errors)
        return suspects[errors.worst[suspects] > _FAULT_MM * self.target.face_scale]


class Fit(NamedTuple):
    """`weights` are (frames, controllers). `residuals` (frames, points, 3) are 0 in gaps."""

    weights: np.ndarray
    residuals: np.ndarray


def plain_target(rig: Rig, mask: np.ndarray, scale: float) -> Penalised:
    least = LEAST_PENALTY_MM2 * scale**2 * mask.sum()
    return Penalised(rig, face_model(rig, mask), term=ActorTerm, ridge=least, lam=least)


def fit(target: Penalised, tracks: np.ndarray, given: np.ndarray | None = None) -> Fit:
    """With a free head. `given` (frames, controllers) is NaN where a weight is to be solved."""
    rig, frames = target.rig, np.arange(len(tracks))
    settings = Settings(align=True, robust=False, holes=True, smooth=0)
    term = ActorTerm(target, Block(ArrayScans(tracks), frames), settings, Meter(None))
    objective = Objective.free(rig, len(frames), target.lam)
    objective.opposing = np.array(sorted(map(sorted, rig.opposing)), np.intp).reshape(-1, 2)
    wanted = np.full(objective.rest.shape, np.nan) if given is None else given.T
    objective.rest = np.nan_to_num(wanted)
    objective.fixed = ~np.isnan(wanted) | np.isin(rig.controllers, list(target.unobserved))[:, None]
    is_free = ~objective.fixed.all(axis=1)
    objective.opposing = objective.opposing[is_free[objective.opposing].all(axis=1)]
    solver = AlternatingSolver(term, objective, StopCriteria(_ITERATIONS)).converge_each()
    basis = target.model.basis
    vectors = term.residuals(frames, solver.phi()).vectors.swapaxes(1, 2)
    return Fit(solver.state.weights.T, vectors[:, basis.restore(np.arange(basis.vertex_count))].astype(float))

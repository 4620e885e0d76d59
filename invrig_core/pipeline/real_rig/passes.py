"""A block of frames, read and solved by turns until each has the model error that it was solved with."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Callable

import numpy as np

from ...model.solution import Solution, Stop, put_rows, take_rows
from ...progress import Meter
from ...sampling.shapes import farthest
from ...settings import is_smoothed
from ...terms.data_term import ModelError
from ..evaluation import evaluate
from ..prepare import Plan
from ..solve import solve_block

Reader = Callable[[np.ndarray], Iterator[np.ndarray]]
"""Reads the real rig at poses (count, controllers), and gives its model errors on the binding's rig."""

_CONVERGED, _SHARE_OF_ERROR = 0.002, 0.4
"""How far a model error may be from the one solved with: in cm, or as a share of the frame's RMS error."""
_FAR = 3
"""Times that. A frame that is farther may need two more passes."""
CLOSER = 10
"""The model error passes for noise and raises λ, so frames are corrected at a λ this many times lower."""
_SAME_WEIGHT = 1e-4
_MOST_PASSES, _PATIENCE, _CONTRACTS = 16, 3, 0.8
_DEPTH, _RIDGE = 4, 1e-3
_ERRORS = ("weights", "rms_mm", "worst_mm", "cost", "poses", "coverage", "regional_residuals")


class Passes:
    """`start` solved the scans at `positions` on the model. It `is_stale` if it is no solution of `plan`.

    After `run`, `unconverged` has for each frame 0, or how far in cm its model error still changed.
    """

    def __init__(
        self, plan: Plan, read: Reader, positions: np.ndarray, start: Solution, is_stale: bool = False
    ) -> None:
        self._plan, self._read, self._positions, self._is_stale = plan, read, positions, is_stale
        self._is_coupled = is_smoothed(plan.settings)
        lam = start.lam / CLOSER if plan.settings.lam == "auto" else plan.settings.lam
        self._each_alone = plan.with_settings(lam=lam, smooth=0, separate_poses=True, refit=False)
        everything = np.arange(len(positions))
        self._solved, self._real, self._best = (take_rows(start, everything) for _ in range(3))
        self._best.cost[:] = np.inf
        self._seen = np.flatnonzero(start.stop_codes < Stop.NO_DATA)
        self.offsets = np.zeros((len(positions), plan.binding.rig.vertex_count, 3), np.float32)
        self.unconverged = np.zeros(len(positions))
        self._least, self._stalls = np.full(len(positions), np.inf), np.zeros(len(positions), int)
        self._mixers: dict[int, _AndersonMixer] = {}

    def run(self, meter: Meter) -> Solution:
        """Every error in the result was measured on the real rig, at the result's weights."""
        rows, count = self._seen, len(self._positions)
        unsmoothed, is_smooth = np.zeros(count, dtype=bool), False
        for number in range(_MOST_PASSES):
            off, far = self._update_offsets(rows, is_first=not number)
            rows = rows if self._is_stale and not number else off
            meter.reach(1 - max(len(rows) / count, 0.1) / (number + 1.5))
            # A smoothed solve takes the whole block, so frames that are far off first come near on their own.
            if self._is_coupled and len(far) and number < _MOST_PASSES // 2:
                unsmoothed[rows], rows = True, far
                self._solve(self._each_alone, rows, meter)
                continue
            if unsmoothed.any():
                rows, unsmoothed[:] = np.union1d(np.flatnonzero(unsmoothed), rows), False
                self._mixers.clear()
            elif is_smooth and not len(far):  # the rest is within the noise, and not worth the whole block
                self.unconverged[rows] = 0
                break
            if not len(rows) or number == _MOST_PASSES - 1:
                break
            is_smooth = self._is_coupled
            self._solve(self._plan, np.arange(count) if self._is_coupled else rows, meter)
        return self._result()

    def _update_offsets(self, rows: np.ndarray, is_first: bool) -> tuple[np.ndarray, np.ndarray]:
        """Read these frames. Returns those that are worth another pass, and those that are far off."""
        fresh = self._measure(rows)
        changes = np.array([farthest(found - self.offsets[row]) for row, found in fresh.items()])
        tolerances = np.fmax(_CONVERGED, _SHARE_OF_ERROR * self._real.rms_mm[rows] / 10)
        self.unconverged[rows] = (changes > tolerances) * changes
        self._stalls[rows] += changes > _CONTRACTS * self._least[rows]
        self._least[rows] = np.minimum(self._least[rows], changes)
        excess = changes / tolerances * (self._stalls[rows] <= _PATIENCE)
        off = rows[excess > 1]
        # Most frames converge in one step, and need no history.
        mixers = {row: self._mixers.get(row) or _AndersonMixer() for row in off.tolist() if not is_first}
        while fresh:
            row, found = fresh.popitem()
            self.offsets[row] = mixers[row].next(self.offsets[row], found) if row in mixers else found
        self._mixers = mixers
        return off, rows[excess > _FAR]

    def _corrected_by(self, plan: Plan, offsets: Mapping[int, np.ndarray] | np.ndarray) -> Plan:
        solved = self._solved

        def model_errors(positions: np.ndarray) -> Iterator[ModelError]:
            for row in np.searchsorted(self._positions, positions):
                yield ModelError(
                    offsets[row], solved.weights[row], None if solved.poses is None else solved.poses[row]
                )

        return replace(plan, model_errors=model_errors)

    def _measure(self, rows: np.ndarray) -> dict[int, np.ndarray]:
        """Read these frames at their latest weights, note their errors, and return their model errors."""
        weights = self._solved.weights[rows]
        fresh = dict(zip(rows, self._read(weights)))
        if len(rows):
            errors = evaluate(self._corrected_by(self._plan, fresh), self._positions[rows], weights)
            put_rows(self._real, rows, errors, _ERRORS)
            is_better = errors.cost < self._best.cost[rows]
            put_rows(self._best, rows[is_better], take_rows(errors, is_better), _ERRORS)
        return fresh

    def _solve(self, plan: Plan, rows: np.ndarray, meter: Meter) -> None:
        given = np.zeros((len(self._plan.scans), len(self._solved.controllers)))
        given[self._positions] = self._solved.weights
        plan = replace(self._corrected_by(plan, self.offsets), start=given)
        again = solve_block(plan, self._positions[rows], Meter(lambda *_: meter.tick()))
        put_rows(
            self._solved, rows, replace(again, iterations=again.iterations + self._solved.iterations[rows])
        )

    def _result(self) -> Solution:
        solved, real = self._solved, self._real
        # Smoothing moves frames that had converged. Their curves must be of one solve, or they would jitter.
        has_moved = np.abs(solved.weights - real.weights).max(axis=1) > _SAME_WEIGHT
        self._measure(np.intersect1d(self._seen, np.flatnonzero(has_moved)))
        given_up = np.flatnonzero(self.unconverged)
        put_rows(real, given_up, take_rows(self._best, given_up), _ERRORS)
        put_rows(solved, self._seen, take_rows(real, self._seen), _ERRORS)
        return solved


class _AndersonMixer:
    """The model error to solve one frame with next (Anderson, 1965).

    next = Σ a_k · found_k,    where Σ a_k = 1 and the a minimise ‖Σ a_k · (found_k − used_k)‖

    The last one alone swings where the real rig is stiffer than its model, and crawls where it is softer.
    """

    def __init__(self) -> None:
        self._found: deque[np.ndarray] = deque(maxlen=_DEPTH)
        self._changes: deque[np.ndarray] = deque(maxlen=_DEPTH)

    def next(self, used: np.ndarray, found: np.ndarray) -> np.ndarray:
        """The weights that were solved with the model error `used` have the one `found`."""
        self._found.append(found)
        self._changes.append((found - used).ravel())
        changes = np.array(self._changes, dtype=float)
        products = changes @ changes.T
        # The ridge bounds how far it leaps where the tries are nearly alike.
        products += np.diag(_RIDGE * products.diagonal() + 1e-30)
        shares = np.linalg.solve(products, np.ones(len(products)))
        return np.tensordot(shares / shares.sum(), np.array(self._found), axes=1)

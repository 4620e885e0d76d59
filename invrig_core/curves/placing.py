"""Where the keys are. Arrays are (curves, frames)."""

from __future__ import annotations

import numpy as np

from .hermite import Dense, Fitted, fit_through

_NOTHING, _SLIGHT = 0.05, 0.5
"""Of a curve's tolerance."""
_SHORTEST_REST = 3
"""Frames off in a row that get a flat stretch. Fewer are a dip in the curve."""


class Placing:
    """Each run of frames has a key at both ends, and so has each stretch in which a curve rests at 0.

    It rests where it is as good as 0, and over each excursion from 0 that is slight throughout, until the
    mesh needs that. `tolerances` (curves, 1) are the curves' own, and `exact` (frames,) marks the first keys.
    """

    def __init__(self, dense: Dense, tolerances: np.ndarray, exact: np.ndarray) -> None:
        self._dense, self._is_first = dense, np.roll(dense.is_last, 1)
        self._is_exact = np.tile(exact, (len(dense.values), 1))
        self._is_chosen = self._is_exact | self._is_first | dense.is_last
        sizes = np.where(self._is_exact & (dense.values != 0), np.inf, np.abs(dense.values) / tolerances)
        self._excursions = self._stretches(sizes <= _NOTHING)
        self._is_off = ~np.isin(self._excursions, self._excursions[sizes > _SLIGHT])
        self._is_off &= (dense.low <= 0) & (dense.high >= 0)
        self._lay_out()

    def _stretches(self, states: np.ndarray) -> np.ndarray:
        """A number for each stretch of frames in one state."""
        return np.cumsum(self._is_first | (states != np.roll(states, 1, axis=1))).reshape(states.shape)

    def _lay_out(self) -> None:
        stretches = self._stretches(self._is_off)
        runs = self._stretches(np.zeros_like(self._is_off))
        lengths, run_lengths = (np.bincount(each.ravel())[each] for each in (stretches, runs))
        self._rests = self._is_off & (lengths >= np.minimum(_SHORTEST_REST, run_lengths))
        goes_on = np.roll(self._rests, -1, axis=1) & ~self._dense.is_last
        is_inside = self._rests & goes_on & np.roll(goes_on & self._rests, 1, axis=1)
        self.is_key = (self._is_chosen | self._rests) & ~is_inside

    def fit(self) -> Fitted:
        return fit_through(self._dense, self.is_key, self._is_exact, self._rests)

    def needed_keys(self, fitted: Fitted) -> np.ndarray:
        """All but those inside a stretch that has come out flat at 0."""
        is_flat = (fitted.values == 0) & (fitted.in_slopes == 0) & (fitted.out_slopes == 0)
        is_inside = np.roll(is_flat, 1, axis=1) & is_flat & np.roll(is_flat, -1, axis=1)
        return self.is_key & ~(is_inside & ~self._is_first & ~self._dense.is_last)

    def to_confine(self, strays: np.ndarray) -> np.ndarray:
        """Where to tighten curves that leave a moving range after `strays`. Adjacent keys never do."""
        return (strays | np.roll(strays, 1, axis=1)) & ~self.is_key

    def tighten(self, needs: np.ndarray) -> None:
        """In each segment between keys, bring the curve nearer at the frame with the greatest need, if any.

        A rest there ends; or the frame becomes a key; or its key becomes exact, which leaves no error.
        """
        places = np.flatnonzero(needs > 0)
        segments = (np.cumsum(self.is_key) - 1)[places]
        order = np.lexsort((-needs.ravel()[places], segments))
        worst = np.zeros(needs.shape, dtype=bool)
        worst.ravel()[places[order[np.diff(segments[order], prepend=-1) > 0]]] = True
        woken = worst & self._rests
        self._is_off &= (
            ~np.isin(self._excursions, self._excursions[woken & (self._dense.values != 0)]) & ~woken
        )
        self._is_exact |= worst & self.is_key & ~woken
        self._is_chosen |= worst
        self._lay_out()

"""The channels that are keyed, and how their values stand for the controllers' weights."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..errors import InvRigError


class Span(NamedTuple):
    """A controller, by its index, and the channel's value when it is fully on."""

    controller: int
    end: float


class Channels:
    """Each is its value at rest and its spans: one, or two on either side of rest.

    *Offsets* (channels, frames) are values less the `rests`. The `lows` and `highs` are offsets too.
    """

    def __init__(self, controls: Sequence[tuple[float, Sequence[Span]]], controller_count: int) -> None:
        self.rests = np.array([rest for rest, _ in controls], dtype=float)
        self.owners = np.array([index for index, (_, spans) in enumerate(controls) for _ in spans], dtype=int)
        self.controllers = np.array(
            [controller for _, spans in controls for controller, _ in spans], dtype=int
        )
        self.spans = np.array([end - rest for rest, spans in controls for _, end in spans], dtype=float)
        sides = {(owner, span > 0) for owner, span in zip(self.owners, self.spans) if 0 < abs(span) < np.inf}
        if len(sides) < len(self.spans) or len(set(self.owners)) < len(controls):
            raise InvRigError("controls: each needs an end that differs from its rest, or one on either side")
        if len(set(self.controllers) & set(range(controller_count))) < len(self.controllers):
            raise InvRigError("controls: each span needs a controller of the rig, and one of its own")
        self._firsts = np.flatnonzero(np.diff(self.owners, prepend=-1))
        self.lows, self.highs = -self.most(-self.spans).clip(0), self.most(self.spans).clip(0)

    def total(self, of_spans: np.ndarray) -> np.ndarray:
        return np.add.reduceat(of_spans, self._firsts)

    def most(self, of_spans: np.ndarray) -> np.ndarray:
        return np.maximum.reduceat(of_spans, self._firsts)

    def offsets(self, weights: np.ndarray) -> np.ndarray:
        """From weights (controllers, frames)."""
        return self.total(weights[self.controllers] * self.spans[:, None])

    def used_range(self, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and highest (channels, 1), rest included. One that stays at rest has all its range."""
        is_used = offsets.any(axis=1)
        lows = np.where(is_used, offsets.min(axis=1, initial=0), self.lows)
        return lows[:, None], np.where(is_used, offsets.max(axis=1, initial=0), self.highs)[:, None]

    def weights(self, offsets: np.ndarray, others: np.ndarray) -> np.ndarray:
        """The reverse. Controllers that have no channel are as in `others`."""
        weights = others.copy()
        weights[self.controllers] = np.clip(offsets[self.owners] / self.spans[:, None], 0, 1)
        return weights

"""How far each control goes, and whether it is a control of the face at all."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np

from .curves import Function, first_reaching, reach

Outputs = Callable[[np.ndarray], np.ndarray]
"""The blendshape weights, or the mesh's coordinates, when the dials have these values."""

Ends = tuple[float, ...]
"""The values at which a dial is fully on: none, one, or the upper and the lower of a two-sided control."""

_STILL_WEIGHT = 1e-6
_STILL_MESH = 1e-4
_SHARES = (1, 0.5, 0.77, 0.23, 0.08)


@dataclass(frozen=True)
class Dial:
    """An attribute that may be a control. `rest` is its default, and `now` the value it was found at."""

    rest: float = 0.0
    low: float = -math.inf
    high: float = math.inf
    now: float = 0.0

    def room(self, sign: int) -> float:
        return self.high - self.rest if sign > 0 else self.rest - self.low


def find_ends(dials: Sequence[Dial], weights: Outputs) -> tuple[list[Ends], np.ndarray]:
    """The ends of each dial, and the values of the neutral face.

    A dial that only scales the others, such as an overall intensity, has no ends and keeps its value.
    """
    neutral = np.array([dial.rest for dial in dials])
    ends = [_ends(dial, index, neutral, weights) for index, dial in enumerate(dials)]
    idle = [index for index, own in enumerate(ends) if not own]
    settings = [i for i in idle if dials[i].rest != 0 or _is_gate(i, dials, ends, weights)]
    if any(dials[index].now != neutral[index] for index in settings):
        neutral[settings] = [dials[index].now for index in settings]
        ends = [() if i in settings else _ends(dial, i, neutral, weights) for i, dial in enumerate(dials)]
    # Some controls, such as one that closes the lips over an open jaw, do nothing alone.
    contexts = [_all_on(dials, ends, side) for side in (0, -1)]
    for context in contexts:
        context[settings] = neutral[settings]
    for index, dial in enumerate(dials):
        if not ends[index] and index not in settings:
            found = {end for context in contexts for end in _ends(dial, index, context, weights)}
            sides = ([end for end in found if end > dial.rest], [end for end in found if end < dial.rest])
            ends[index] = tuple(max(side, key=abs) for side in sides if side)
    return ends, np.where([bool(own) for own in ends], neutral, [dial.now for dial in dials])


def find_ends_on_mesh(dial: Dial, index: int, neutral: np.ndarray, points: Outputs) -> Ends | None:
    """The ends of a dial that the weights say nothing of. None if it moves the mesh without end."""
    ends = []
    for sign in (1, -1):
        along = _along(dial, index, neutral, points, sign)
        if _moves(along, dial.room(sign), _STILL_MESH):
            distance = dial.room(sign) if dial.room(sign) < math.inf else reach(along, _STILL_MESH)
            if distance is None:
                return None
            ends += [dial.rest + sign * distance] if distance else []
    return tuple(ends)


def _along(dial: Dial, index: int, context: np.ndarray, outputs: Outputs, sign: int) -> Function:
    return lambda x: outputs(np.where(np.arange(len(context)) == index, dial.rest + sign * x, context))


def _moves(along: Function, room: float, still: float) -> bool:
    if room <= 0:
        return False
    rest = along(0.0)
    places = [room * share for share in _SHARES] if room < math.inf else [1.1, 0.11, 11.0, 110.0]
    return any(np.abs(along(x) - rest).max(initial=0) > still for x in places)


def _ends(dial: Dial, index: int, context: np.ndarray, weights: Outputs) -> Ends:
    ends = []
    for sign in (1, -1):
        along = _along(dial, index, context, weights, sign)
        if _moves(along, dial.room(sign), 100 * _STILL_WEIGHT):
            distance = dial.room(sign) if dial.room(sign) < math.inf else _natural_end(along)
            ends += [dial.rest + sign * distance] if distance else []
    if not ends and dial.high == math.inf:  # it only takes weights away
        along = _along(dial, index, context, weights, 1)
        rest = along(0.0)
        if _moves(along, math.inf, 100 * _STILL_WEIGHT):
            distance = first_reaching(lambda x: float(np.abs(along(x) - rest).max()), 1.0)
            ends += [dial.rest + distance] if distance else []
    return tuple(ends)


def _natural_end(along: Function) -> float | None:
    """Where the weights stop changing or, if they never do, where the first that was off is fully on."""
    off = along(0.0) < 0.5
    return reach(along, _STILL_WEIGHT) or first_reaching(lambda x: float(along(x)[off].max(initial=0)), 1.0)


def _all_on(dials: Sequence[Dial], ends: Sequence[Ends], side: int) -> np.ndarray:
    guesses = [dial.high if 0 < dial.room(1) < math.inf else min(dial.rest + 1, dial.high) for dial in dials]
    return np.array([own[side] if own else guess for own, guess in zip(ends, guesses)])


def _is_gate(index: int, dials: Sequence[Dial], ends: Sequence[Ends], weights: Outputs) -> bool:
    """Whether a dial that is turned up now would, at its default, switch most of the face off."""
    if dials[index].now == dials[index].rest:
        return False
    pose = _all_on(dials, ends, 0)
    rest = weights(np.array([dial.rest for dial in dials]))
    on = np.abs(weights(pose) - rest) > 100 * _STILL_WEIGHT
    pose[index] = dials[index].rest
    silenced = on & (np.abs(weights(pose) - rest) <= 100 * _STILL_WEIGHT)
    return bool(silenced.sum() > max(1, on.sum() / 2))

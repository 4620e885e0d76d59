"""How far each control goes, and whether it is a control of the face at all."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np

from .curves import Function, first_reaching, reach

Outputs = Callable[[np.ndarray], np.ndarray]
"""The blendshape weights, or the mesh's coordinates, when the attributes have these values."""

Ends = tuple[float, ...]
"""The values at which an attribute is fully on: none, one, or the upper and lower of a two-sided control."""

_STILL_WEIGHT = 1e-6
_STILL_MESH = 1e-4
_SHARES = (1, 0.5, 0.77, 0.23, 0.08)


@dataclass(frozen=True)
class Attribute:
    """An attribute that may be a control. `rest` is its default, and `now` the value it was found at."""

    rest: float = 0.0
    low: float = -math.inf
    high: float = math.inf
    now: float = 0.0

    def room(self, sign: int) -> float:
        return self.high - self.rest if sign > 0 else self.rest - self.low


def find_ends(attributes: Sequence[Attribute], weights: Outputs) -> tuple[list[Ends], np.ndarray]:
    """The ends of each attribute, and the values of the neutral face.

    An attribute that only scales the others, such as an overall intensity, has no ends and keeps its value.
    """
    neutral = np.array([attribute.rest for attribute in attributes])
    ends = [_ends(attribute, index, neutral, weights) for index, attribute in enumerate(attributes)]
    idle = [index for index, own in enumerate(ends) if not own]
    settings = [i for i in idle if attributes[i].rest != 0 or _is_gate(i, attributes, ends, weights)]
    if any(attributes[index].now != neutral[index] for index in settings):
        neutral[settings] = [attributes[index].now for index in settings]
        ends = [
            () if i in settings else _ends(attribute, i, neutral, weights)
            for i, attribute in enumerate(attributes)
        ]
    # Some controls, such as one that closes the lips over an open jaw, do nothing alone.
    contexts = [_all_on(attributes, ends, side) for side in (0, -1)]
    for context in contexts:
        context[settings] = neutral[settings]
    for index, attribute in enumerate(attributes):
        if not ends[index] and index not in settings:
            found = {end for context in contexts for end in _ends(attribute, index, context, weights)}
            sides = (
                [end for end in found if end > attribute.rest],
                [end for end in found if end < attribute.rest],
            )
            ends[index] = tuple(max(side, key=abs) for side in sides if side)
    return ends, np.where([bool(own) for own in ends], neutral, [attribute.now for attribute in attributes])


def find_ends_on_mesh(attribute: Attribute, index: int, neutral: np.ndarray, points: Outputs) -> Ends | None:
    """The ends of an attribute that the weights say nothing of. None if it moves the mesh without end."""
    ends = []
    for sign in (1, -1):
        along = _along(attribute, index, neutral, points, sign)
        if _moves(along, attribute.room(sign), _STILL_MESH):
            distance = attribute.room(sign) if attribute.room(sign) < math.inf else reach(along, _STILL_MESH)
            if distance is None:
                return None
            ends += [attribute.rest + sign * distance] if distance else []
    return tuple(ends)


def _along(attribute: Attribute, index: int, context: np.ndarray, outputs: Outputs, sign: int) -> Function:
    return lambda x: outputs(np.where(np.arange(len(context)) == index, attribute.rest + sign * x, context))


def _moves(along: Function, room: float, still: float) -> bool:
    if room <= 0:
        return False
    rest = along(0.0)
    places = [room * share for share in _SHARES] if room < math.inf else [1.1, 0.11, 11.0, 110.0]
    return any(np.abs(along(x) - rest).max(initial=0) > still for x in places)


def _ends(attribute: Attribute, index: int, context: np.ndarray, weights: Outputs) -> Ends:
    ends = []
    for sign in (1, -1):
        along = _along(attribute, index, context, weights, sign)
        if _moves(along, attribute.room(sign), 100 * _STILL_WEIGHT):
            distance = attribute.room(sign) if attribute.room(sign) < math.inf else _natural_end(along)
            ends += [attribute.rest + sign * distance] if distance else []
    if not ends and attribute.high == math.inf:  # it only takes weights away
        along = _along(attribute, index, context, weights, 1)
        rest = along(0.0)
        if _moves(along, math.inf, 100 * _STILL_WEIGHT):
            distance = first_reaching(lambda x: float(np.abs(along(x) - rest).max()), 1.0)
            ends += [attribute.rest + distance] if distance else []
    return tuple(ends)


def _natural_end(along: Function) -> float | None:
    """Where the weights stop changing or, if they never do, where the first that was off is fully on."""
    off = along(0.0) < 0.5
    return reach(along, _STILL_WEIGHT) or first_reaching(lambda x: float(along(x)[off].max(initial=0)), 1.0)


def _all_on(attributes: Sequence[Attribute], ends: Sequence[Ends], side: int) -> np.ndarray:
    guesses = [
        attribute.high if 0 < attribute.room(1) < math.inf else min(attribute.rest + 1, attribute.high)
        for attribute in attributes
    ]
    return np.array([own[side] if own else guess for own, guess in zip(ends, guesses)])


def _is_gate(index: int, attributes: Sequence[Attribute], ends: Sequence[Ends], weights: Outputs) -> bool:
    """Whether an attribute that is turned up now would, at its default, switch most of the face off."""
    if attributes[index].now == attributes[index].rest:
        return False
    pose = _all_on(attributes, ends, 0)
    rest = weights(np.array([attribute.rest for attribute in attributes]))
    on = np.abs(weights(pose) - rest) > 100 * _STILL_WEIGHT
    pose[index] = attributes[index].rest
    silenced = on & (np.abs(weights(pose) - rest) <= 100 * _STILL_WEIGHT)
    return bool(silenced.sum() > max(1, on.sum() / 2))

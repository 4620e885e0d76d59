"""What one controller does between its sculpts, such as the arc of a joint: a hierarchy of hat functions.

Each span is read at its middle. The halves of those that missed most are read next, while the reads last.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable, Sequence

import numpy as np

from ..model.shapes import Driver, Shape
from .poses import PoseSpace
from .shapes import ShapeSampler, Span, farthest
from .verify import Misses

_NARROWEST = 1 / 8
"""Of a span that is still halved."""
_SHARE_OF_GAP, _ALWAYS_KEPT = 0.2, 0.03
"""A bend must be this share of what the model misses anyway, or this long in cm."""


def bend_budget(space: PoseSpace) -> int:
    """The mesh reads beyond one for each span."""
    return max(120, space.size // 2)


def add_bends(sampler: ShapeSampler, spans: Sequence[Span]) -> list[Shape]:
    """Returns the new shapes."""
    queue, found = sorted((-math.inf, span) for span in spans), []
    for _ in range(len(spans) + bend_budget(sampler.space)):
        if not queue:
            break
        controller, left, right = heapq.heappop(queue)[1]
        middle = (left + right) / 2
        hat = Driver.tent(controller, middle, (left, right))
        if shape := sampler.add_if_missed([hat], sampler.space.pose([controller], middle)):
            found.append(shape)
            if right - left > _NARROWEST:
                for half in (Span(controller, left, middle), Span(controller, middle, right)):
                    heapq.heappush(queue, (-farthest(shape.offsets), half))
    return found


def drop_slight_bends(sampler: ShapeSampler, bends: Iterable[Shape], misses: Misses) -> None:
    """Each is a kink that slows every solve, and beside a larger miss it gains nothing."""
    least = min(_SHARE_OF_GAP * float(np.median(misses.farthest())), _ALWAYS_KEPT)
    for shape in bends:
        if farthest(shape.offsets) < least:
            sampler.shapes.remove(shape)
            misses.take_off(shape, -1)

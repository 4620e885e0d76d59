"""How a rig's weights in [0, 1] stand for the values of channels."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..scene.channels import Channel

_PRESSED = 0.999


@dataclass(frozen=True)
class Control:
    """A channel that is at `rest` on the neutral face. It has one controller for each of its `ends`."""

    channel: Channel
    rest: float
    ends: tuple[float, ...]
    guessed: tuple[tuple[float, float], ...] = ()
    """Those of the ends that are a guess, each with the farthest that it may be widened to."""

    def shown_range(self) -> tuple[float, float]:
        """In the channel box's units."""
        unit, values = self.channel.unit, (self.rest, *self.ends)
        return float(f"{min(values) / unit:.12g}"), float(f"{max(values) / unit:.12g}")

    def widened(self, pressed: Iterable[float]) -> Control:
        """Twice as far from rest at those of the `pressed` ends that are a guess."""
        farthest = dict(self.guessed)
        moved = {
            end: min(2 * end - self.rest, farthest[end], key=lambda x: abs(x - self.rest))
            for end in pressed
            if end in farthest
        }
        guessed = tuple((moved.get(end, end), last) for end, last in self.guessed)
        return replace(self, ends=tuple(moved.get(end, end) for end in self.ends), guessed=guessed)


class Controls:
    """The controls of a rig. `owners` gives the control of each controller."""

    def __init__(self, controls: Sequence[Control]) -> None:
        self._controls = list(controls)
        self.channels = [control.channel for control in controls]
        self.owners = np.array([i for i, control in enumerate(controls) for _ in control.ends], dtype=int)
        self.rests = np.array([control.rest for control in controls])
        self.spans = np.array([end - control.rest for control in controls for end in control.ends])
        self.opposing = [(i, i + 1) for i in np.flatnonzero(np.diff(self.owners) == 0).tolist()]
        self.names = [
            name + sign
            for name, control in zip(short_names(self.channels), controls)
            for sign in (("+", "-") if len(control.ends) == 2 else ("",))
        ]

    def __iter__(self) -> Iterator[Control]:
        return iter(self._controls)

    def values(self, weights: np.ndarray) -> np.ndarray:
        """Channel values (..., channels) for weights (..., controllers), which are clamped."""
        firsts = np.flatnonzero(np.diff(self.owners, prepend=-1))
        return self.rests + np.add.reduceat(np.clip(weights, 0, 1) * self.spans, firsts, axis=-1)

    def weights(self, values: np.ndarray) -> np.ndarray:
        """The inverse of `values`."""
        return np.clip((values - self.rests)[..., self.owners] / self.spans, 0, 1) + 0.0

    def widened(self, weights: np.ndarray) -> list[Control]:
        """The controls, with more room where `weights` (frames, controllers) press against a guess."""
        is_pressed = iter(weights.max(axis=0, initial=0) >= _PRESSED)
        return [control.widened([end for end in control.ends if next(is_pressed)]) for control in self]


def short_names(channels: Sequence[Channel]) -> list[str]:
    """The plainest names that tell the channels apart. Without namespaces, they hold from shot to shot."""
    choices = [_names_for(channel) for channel in channels]
    names = [options.pop(0) for options in choices]
    while len(counts := Counter(names)) < len(names):
        names = [options.pop(0) if counts[name] > 1 else name for name, options in zip(names, choices)]
    return names


def _names_for(channel: Channel) -> list[str]:
    alias, node = channel.alias, channel.node.name
    speaks_for_itself = alias != channel.attribute or channel.is_dynamic
    leaf = node.rpartition("|")[2]
    qualified = [f"{owner}.{alias}" for owner in (leaf.rpartition(":")[2], leaf, node)]
    return [alias, *qualified] if speaks_for_itself else qualified

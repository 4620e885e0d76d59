"""The artist's constraints, from names to the indices that the solvers use."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InvRigError
from ..model.activation import Activation, Term
from ..model.rig import Rig, activation_of
from ..model.sides import side_pairs
from ..settings import Settings, bad_option


class Constraints:
    """Tied controllers are solved as one *unknown*: `unknown_of` has the index of each controller's.

    `held` maps a controller's name to a weight, or to one for each of `frame_count` frames.
    """

    def __init__(
        self, rig: Rig, settings: Settings, held: Mapping[str, np.ndarray], frame_count: int
    ) -> None:
        self._names = names = rig.controllers
        ties = list(_matching_pairs(names, settings.tie, "tie"))
        self.unknown_of = _merge(len(names), ties + (side_pairs(rig) if settings.tie_sides else []))
        self.sizes = np.bincount(self.unknown_of)
        is_tied = len(self.sizes) < len(names)
        self.activation = (
            rig.cached(_tied_activation, tuple(self.unknown_of)) if is_tied else rig.cached(activation_of)
        )
        self._holds: dict[int, np.ndarray] = {}
        for index, weights in self._all_holds(settings, held):
            values = np.broadcast_to(weights, frame_count)
            if not np.array_equal(self._holds.setdefault(self.unknown_of[index], values), values):
                raise InvRigError(f"{self._describe(self.unknown_of[index])} cannot be held at two weights")
        self.opposing = self._opposing([*rig.opposing, *_matching_pairs(names, settings.oppose, "oppose")])

    def _all_holds(
        self, settings: Settings, held: Mapping[str, np.ndarray]
    ) -> Iterable[tuple[int, ArrayLike]]:
        """A later word on a controller overrides an earlier one, so that a name can follow a wildcard."""
        holds: dict[int, ArrayLike] = {}
        for pattern in settings.leave_out:
            holds.update(dict.fromkeys(_matches(self._names, pattern, "leave_out"), 0.0))
        for pattern, weight in settings.hold:
            holds.update(dict.fromkeys(_matches(self._names, pattern, "hold"), weight))
        for name, weights in held.items():
            if name not in self._names:
                raise InvRigError(f"held: the rig has no controller {name}")
            holds[self._names.index(name)] = weights
        return holds.items()

    def _opposing(self, controller_pairs: list[tuple[int, int]]) -> np.ndarray:
        pairs = sorted({tuple(sorted(self.unknown_of[list(pair)])) for pair in controller_pairs})
        for left, right in pairs:
            if left == right:
                raise InvRigError(f"{self._describe(left)} cannot also oppose each other")
            if np.any(self._holds.get(left, 0) * self._holds.get(right, 0)):
                both = f"{self._describe(left)} and {self._describe(right)}"
                raise InvRigError(f"{both} oppose each other, but both are held above 0")
        return np.array(pairs, dtype=np.intp).reshape(-1, 2)

    def _describe(self, unknown: int) -> str:
        names = [name for name, own in zip(self._names, self.unknown_of) if own == unknown]
        return names[0] if len(names) == 1 else "the tied " + " and ".join(names)

    def start(self, positions: np.ndarray, given: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """Weights (unknowns, frames), from zero or `given` (all frames, controllers); and which are fixed."""
        weights = np.zeros((len(self.sizes), len(positions)))
        if given is not None:
            np.add.at(weights, self.unknown_of, given[positions].T)
            weights /= self.sizes[:, None]
        fixed = np.zeros(weights.shape, dtype=bool)
        for unknown, values in self._holds.items():
            weights[unknown], fixed[unknown] = values[positions], True
        return weights, fixed


def _matches(names: Sequence[str], pattern: str, option: str) -> dict[int, tuple[str, ...]]:
    """The controllers that `pattern` names, with what its wildcards stand for. Brackets are plain text."""
    wildcards = {"*": "(.*)", "?": "(.)"}
    expression = re.compile("".join(wildcards.get(letter) or re.escape(letter) for letter in pattern))
    found = {i: match.groups() for i, name in enumerate(names) if (match := expression.fullmatch(name))}
    if not found:
        import difflib

        similar = difflib.get_close_matches(pattern, names, n=1)
        hint = f"; did you mean {similar[0]}?" if similar else ""
        raise bad_option(option, f"the rig has no controller {pattern}{hint}", ": ")
    return found


def _matching_pairs(
    names: Sequence[str], patterns: Iterable[tuple[str, str]], option: str
) -> Iterator[tuple[int, int]]:
    for left, right in patterns:
        lefts, rights = _matches(names, left, option), _matches(names, right, option)
        pairs = [
            (one, other)
            for one, parts in lefts.items()
            for other, other_parts in rights.items()
            if one != other and (parts == other_parts or not parts or not other_parts)
        ]
        if not pairs:
            raise bad_option(option, f"{left}={right} names no pair of different controllers", ": ")
        yield from pairs


def _merge(count: int, pairs: list[tuple[int, int]]) -> np.ndarray:
    groups = np.arange(count)
    for one, other in pairs:
        low, high = sorted((groups[one], groups[other]))
        groups[groups == high] = low
    return np.unique(groups, return_inverse=True)[1]


def _tied_activation(rig: Rig, unknown_of: tuple[int, ...]) -> Activation:
    terms = [
        Term(
            tuple(replace(driver, controller=unknown_of[driver.controller]) for driver in drivers), is_minimum
        )
        for drivers, is_minimum in rig.cached(activation_of).terms
    ]
    return Activation(terms, max(unknown_of) + 1)

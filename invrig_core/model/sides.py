"""Which controllers are the left and the right of one another."""

from __future__ import annotations

import re

import numpy as np

from ..errors import InvRigError
from .rig import Rig

_LETTERS = {"L(?![a-z])": "R", "Lf(?![a-z])": "Rt", "(?<![A-Za-z])l(?![a-z])": "r", "(?<![A-Za-z])lf": "rt"}
_WORDS = {"Left": "Right", "left": "right", "LEFT": "RIGHT"}
_OPPOSITE_COSINE = -0.3


def side_pairs(rig: Rig) -> list[tuple[int, int]]:
    """By names like brow_L, lBrow, lip_LT or browLeft. jawLeft and jawRight are directions, not sides."""
    pairs = _twins(rig, _LETTERS) or [pair for pair in _twins(rig, _WORDS) if not _pull_apart(rig, pair)]
    if not pairs:
        cause = "no names differ by left and right"
        text = f"--tie-sides: {cause}; name the pairs with --tie"
        raise InvRigError(text, "no_sides", {"tie": None}, cause=cause)
    return pairs


def _twins(rig: Rig, spellings: dict[str, str]) -> list[tuple[int, int]]:
    index_of = {name: index for index, name in enumerate(rig.controllers)}
    mirrored = (
        (index, name[: side.start()] + right + name[side.end() :])
        for name, index in index_of.items()
        for left, right in spellings.items()
        for side in re.finditer(left, name)
    )
    pairs = [(index, index_of[twin]) for index, twin in mirrored if twin in index_of]
    return [pair for pair in pairs if pair not in rig.opposing and pair[::-1] not in rig.opposing]


def _pull_apart(rig: Rig, pair: tuple[int, int]) -> bool:
    poses = np.arange(len(rig.controllers)) == np.array(pair)[:, None]
    left, right = (rig.evaluate(poses) - rig.neutral).reshape(2, -1)
    return bool(left @ right < _OPPOSITE_COSINE * np.linalg.norm(left) * np.linalg.norm(right))

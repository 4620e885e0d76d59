"""The gaps between the actor's lips and lids, so that what is shut on the actor is shut on the character."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...model.rig import Rig, activation_of
from ...model.shapes import Driver, Shape
from .character import Character, Contact
from .edges import BLINK, ActorEdges
from .term import Gap

_LIPS, _LIDS = 0.002, 0.2
"""The share of all the points that a gap counts as."""
_SHUT = 0.82
"""Lids are shut at this share of their deepest blink."""
_LEAST_SHARE = 0.02
_LIPS_PRIOR, _LIDS_PRIOR = 0.2, 4.0
"""The multiple of a full pose that a gain of 1 counts as. Lids are known from the take's own blinks."""


def with_lid_products(points: Rig, character: Character) -> Rig:
    """With an empty shape for the product of each blink with whatever else closes that lid.

    A lid that is shut cannot close further, so a squint adds (1 − blink) times its own to the closure.
    """
    products = []
    for lid in character.lids:
        opens = shape_openings(character, lid)
        for shape, opening in zip(character.skin.shapes, opens):
            if _is_other_mover(shape, lid) and -opening > _LEAST_SHARE * np.abs(opens).max():
                drivers = (*shape.drivers, _blink(lid))
                products.append(Shape(f"{shape.name} shut", drivers, np.empty(0), np.empty((0, 3))))
    return replace(points, shapes=(*points.shapes, *products))


def _blink(lid: Contact) -> Driver:
    assert lid.closer is not None
    return Driver(lid.closer)


def _is_other_mover(shape: Shape, lid: Contact) -> bool:
    return lid.closer not in shape.controllers and (shape.combination == "product" or len(shape.drivers) == 1)


def shape_openings(character: Character, contact: Contact) -> np.ndarray:
    """How far each of the character's shapes parts the two."""
    sides = np.zeros(len(character.points))
    sides[[contact.upper, contact.lower]] = -1, 1
    return np.array(
        [sides[shape.vertices] @ shape.offsets @ character.down for shape in character.skin.shapes]
    )


def find_gaps(
    character: Character, sites: Rig, rig: Rig, mask: np.ndarray, poses: np.ndarray
) -> Iterator[Gap]:
    """`sites` is the rig of the points where the character has them, and `rig` where the actor has."""
    edges, total = ActorEdges(character, sites, rig.neutral, mask, poses), mask.sum()

    def openings(contact: Contact) -> np.ndarray:
        return np.pad(shape_openings(character, contact), (0, len(rig.shapes) - len(sites.shapes)))

    if character.lips and (lips := edges.lips(character.lips)):
        yield Gap(*lips, character.down, openings(character.lips), _LIPS * total)
    eyes = {lid: eye for lid in character.lids if (eye := edges.eye(lid))}
    blinks = [eye.deepest for eye in eyes.values() if eye.deepest > BLINK * eye.closing]
    for lid, (upper, lower, closing, deepest) in eyes.items():
        has_blinked = deepest > BLINK * min([closing, *blinks])  # one eye vouches for the other
        shut = min(closing, _SHUT * deepest) if has_blinked else closing
        opens = openings(lid)
        # A shallow blink tells nothing of how far the eye widens.
        opens *= -np.where(opens > 0, closing, shut) / character.partings(lid)[lid.closer]
        yield Gap(upper, lower, character.down, _saturating(rig, opens, lid), _LIDS * total, -shut)


def _saturating(rig: Rig, opens: np.ndarray, lid: Contact) -> np.ndarray:
    """With the products of `with_lid_products` in place of the rig's own correctives of the blink."""
    index_of = {shape.drivers: index for index, shape in enumerate(rig.shapes)}
    result = opens * [
        len(shape.controllers) == 1 or lid.closer not in shape.controllers for shape in rig.shapes
    ]
    for shape, opening in zip(rig.shapes, opens):
        product = index_of.get((*shape.drivers, _blink(lid)))
        if product is not None and _is_other_mover(shape, lid):
            result[product] -= opening
    return result


def with_learnt_gain(gap: Gap, rig: Rig, weights: np.ndarray, offsets: np.ndarray) -> Gap:
    """The examples tell how far the actor goes for what the character does. Shut stays shut."""
    actual = gap._replace(least=-np.inf).of(offsets)
    expected = gap.opens @ rig.cached(activation_of)(np.ascontiguousarray(weights.T))
    expected, actual = expected[np.isfinite(actual)], actual[np.isfinite(actual)]
    prior = ((_LIPS_PRIOR if gap.is_lips else _LIDS_PRIOR) * np.abs(gap.opens).max()) ** 2
    gain = max(0.2, (actual @ expected + prior) / (expected @ expected + prior))
    return gap._replace(opens=gain * gap.opens, least=gain * gap.least)

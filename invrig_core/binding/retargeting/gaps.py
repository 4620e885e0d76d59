"""The gaps between the actor's lips and lids, so that what is shut on the actor is shut on the character."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...geometry.points import distances
from ...model.rig import Rig, activation_of
from ...model.shapes import Driver, Shape
from .character import Character, Contact
from .edges import moving_edges
from .term import Gap

_LIPS, _LIDS = 0.002, 0.2
"""The share of all the points that a gap counts as."""
_NEAR_MM, _PARTED_LIPS_MM, _TIE = 12.0, 7.0, 0.3
_LEAST_TRAVEL = 0.5
"""Of the edge's: what a point must have to stand for it."""
_BLINK, _SHUT = 0.6, 0.88
"""Lids that close by this share of their gap have blinked, and are shut at that share of their deepest."""
_LEAST_SHARE = 0.02
_LIPS_PRIOR, _LIDS_PRIOR = 0.2, 1.0
"""The share of a full pose that a gain of 1 counts as. Lids are known from the take's own blinks."""


def with_lid_products(points: Rig, character: Character) -> Rig:
    """With an empty shape for the product of each blink with whatever else moves that lid.

    A lid that is shut cannot close further, so a squint adds (1 − blink) times its own to the closure.
    """
    products = []
    for lid in character.lids:
        opens = shape_openings(character, lid)
        for shape, opening in zip(character.skin.shapes, opens):
            if _is_other_mover(shape, lid) and abs(opening) > _LEAST_SHARE * np.abs(opens).max():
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
    motions = (sites.evaluate(np.eye(len(sites.controllers))) - sites.neutral) @ character.down
    lids: list[Gap] = []
    for contact in character.contacts:
        upper, lower = _edge_points(character, contact, sites.neutral, rig.neutral, mask, poses)
        travels = np.diff(character.motions[:, [contact.upper, contact.lower]] @ character.down)[:, 0]
        mover = character.jaw if contact.closer is None else contact.closer
        share = (motions[mover, lower] - motions[mover, upper]) / travels[mover]
        ours, theirs = ((each[lower] - each[upper]) @ character.down for each in (sites.neutral, rig.neutral))
        if min(upper, lower) < 0 or share < _LEAST_TRAVEL:
            continue
        opens = np.zeros(len(rig.shapes))
        opens[: len(sites.shapes)] = shape_openings(character, contact)
        gap = Gap(upper, lower, character.down, opens, _LIPS * mask.sum())
        if contact.closer is None:
            if theirs < _PARTED_LIPS_MM * character.scale:
                yield gap
        elif min(ours, theirs) > 0:
            opens = _saturating(rig, opens, contact) * share * theirs / ours
            shut = travels[mover] * share * theirs / ours
            lids.append(gap._replace(opens=opens, weight=_LIDS * mask.sum(), least=shut))
    yield from _shut_by_blinks(lids, np.nan_to_num(poses - rig.neutral))


def _shut_by_blinks(lids: list[Gap], offsets: np.ndarray) -> Iterator[Gap]:
    """A lower point may lie well below its lid, so one eye's blink also vouches for the other's."""
    depths = [lid._replace(least=-np.inf).of(offsets).min() for lid in lids]
    blinks = [depth for lid, depth in zip(lids, depths) if depth < _BLINK * lid.least]
    for lid, depth in zip(lids, depths):
        has_blinked = depth < _BLINK * max([lid.least, *blinks])
        shut = max(lid.least, _SHUT * depth) if has_blinked else lid.least
        yield lid._replace(opens=lid.opens * shut / lid.least, least=shut)


def _edge_points(
    character: Character,
    contact: Contact,
    sites: np.ndarray,
    rest: np.ndarray,
    mask: np.ndarray,
    poses: np.ndarray,
) -> tuple[int, int]:
    """The points that stand for the two edges, or -1. Many may share a vertex, which their motion settles."""
    asides = np.where(
        mask > 0, distances(sites, character.points[[contact.upper, contact.lower], None]), np.inf
    )
    if asides.min(axis=1).max() > _NEAR_MM * character.scale:
        return -1, -1
    if contact.closer is None:
        middle, counted = rest[asides.argmin(axis=1)].mean(axis=0), np.flatnonzero(mask)
        moving = moving_edges(character, contact, middle, rest[counted], poses[:, counted])
        upper, lower = counted[list(moving)] if moving else asides.argmin(axis=1)
        return int(upper), int(lower)
    upper = np.argmin(asides[0] - _TIE * (np.nan_to_num(poses - rest) @ character.down).max(axis=0))
    lower = np.argmin(asides[1] + _TIE * distances(rest - sites, rest[upper] - sites[upper]))
    return int(upper), int(lower)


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
    prior = ((_LIDS_PRIOR if np.isfinite(gap.least) else _LIPS_PRIOR) * np.abs(gap.opens).max()) ** 2
    gain = max(0.2, (actual @ expected + prior) / (expected @ expected + prior))
    return gap._replace(opens=gain * gap.opens, least=gain * gap.least)

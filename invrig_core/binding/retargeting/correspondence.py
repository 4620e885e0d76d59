"""The vertex of the character that each of an actor's points stands for.

It is non-rigid ICP in which a point is its place and its trajectory over the take: the lips lie together, and
only their motion tells them apart. Each round solves the take, matches, and warps the skin to the matches.
"""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ...errors import InvRigError
from ...geometry.cloud import Cloud, point_tree
from ...geometry.points import distances, farthest_points
from ...model.frames import spread_over
from ...model.marker_names import LEAST_MAPPED
from ...model.rig import Rig
from ..nonrigid import densified
from ..point_rig import rig_of_points
from ..tracks import is_seen, stabilised
from .character import Character, character_of
from .edges import is_brow, moving_edges
from .placement import placements
from .term import fit, plain_target

MOST_POINTS, _MOST_FRAMES, _MODES = 600, 60, 16
_ROUNDS_MM = ((6, 25), (4, 18), (3, 15))
"""How far a match may be from its place, and the width of the warp that follows."""
_MOTION_SHARE, _NOISE_MM = 0.15, 0.1
"""How far a trajectory may be from its match's, as a share of its own size."""
_MISFIT_SHARE = 0.3
_BUSY = 4.0
"""Of a mesh, more points are taken where neighbours move differently."""
_STIFFNESS, _ANCHOR_MM, _ANCHOR_FADE = 0.03, 12.0, 0.15
_NO_FACE, _LEAST_MOTION_MM = 0.62, 1.5
_MOUTH_MM, _SIDE = 15.0, 0.15
_EYE_MM, _ON_LID, _RULED_OUT = 12.0, 0.15, 100.0
_ON_MESH_MM, _ON_SKIN_MM, _MOST_CANDIDATES, _CLEARLY = 4.0, 15.0, 3000, 1.3


class Matches(NamedTuple):
    """Some `points`, their `places` in the skin, and the share of their motion that is left."""

    points: np.ndarray
    places: np.ndarray
    unexplained: float


def found_map(
    rig: Rig, rest: np.ndarray, read: Callable[[np.ndarray], np.ndarray], source: str
) -> tuple[np.ndarray, np.ndarray]:
    """Rising indices of points, and their vertices. `read(indices)` gives those points in some frames."""
    character, seen, found = character_of(rig), np.flatnonzero(is_seen(rest)), []
    guesses = placements(rig, character, rest[seen], lambda some: read(seen[some])) if character else []
    for similarity, skin, is_sure in guesses:
        assert character
        near, at_eyes = _candidates(character, skin, similarity(rest[seen]))
        if len(near) >= LEAST_MAPPED:
            points = np.union1d(near, at_eyes)
            is_skin, near = np.isin(points, near), seen[points]
            matches = _match_trajectories(
                character, skin, similarity(rest[near]), similarity(read(near)), {}, is_skin
            )
            if is_sure or matches.unexplained < _NO_FACE:
                found.append((matches.unexplained, near[matches.points], character.vertices[matches.places]))
    if not found:
        fault = (
            "they do not lie and move as on a face"
            if character
            else "the rig has no surface to place them on"
        )
        cause = f"{source}: its {len(seen)} points need a map of marker,vertex, since {fault}"
        raise InvRigError(f"{cause}; use --markers", "needs_marker_map", {"markers": None}, cause=cause)
    # The likeliest layout stays, unless another follows the motion clearly better.
    return min(found, key=lambda each: each[0] * (1 if each is found[0] else _CLEARLY))[1:]


def _candidates(character: Character, skin: np.ndarray, rest: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points on the skin; and those at its eyes, since the lids may lie in the hole of a larger eye."""
    reach = (_ON_MESH_MM if len(rest) > MOST_POINTS else _ON_SKIN_MM) * character.scale
    near = np.flatnonzero(point_tree(densified(skin)).query(rest)[0] < reach)
    if len(near) > 3 * _MOST_CANDIDATES:
        near = near[farthest_points(rest[near], _MOST_CANDIDATES)]
    middles = (skin[[lid.upper, lid.lower]].mean(axis=0) for lid in character.lids)
    return near, np.flatnonzero(sum(distances(rest, each) < _EYE_MM * character.scale for each in middles))


def refined_map(
    rig: Rig, rest: np.ndarray, tracks: np.ndarray, vertices: np.ndarray, mapped: np.ndarray
) -> np.ndarray:
    """The `vertices` of points on the rig, matched by motion, but for the `mapped` and those at -1."""
    character, on_face = character_of(rig), np.flatnonzero(vertices >= 0)
    if character is None or len(on_face) == len(mapped):
        return vertices
    rest, tracks, refined = rest[on_face], tracks[:, on_face], vertices.copy()
    some = tracks[spread_over(len(tracks), _MOST_FRAMES)]

    def misfit(each: np.ndarray) -> float:
        points = rig_of_points(rig, rest, each[on_face])
        return float(
            (fit(plain_target(points, np.ones(len(rest)), character.scale), some).residuals ** 2)
            .sum(axis=2)
            .mean()
        )

    if (before := misfit(vertices)) < (_NOISE_MM * character.scale) ** 2:
        return vertices
    places = point_tree(character.points).query(rig.neutral[vertices[on_face]])[1]
    skin = _warped(character.points, places, rest, np.ones(len(rest)), _ROUNDS_MM[0][1] * character.scale)
    known = {int(at): int(places[at]) for at in np.flatnonzero(np.isin(on_face, mapped))}
    matches = _match_trajectories(character, skin, rest, tracks, known, np.ones(len(rest), bool))
    refined[on_face[matches.points]] = character.vertices[matches.places]
    refined[mapped] = vertices[mapped]
    return refined if misfit(refined) < before else vertices


def varied_frames(steady: np.ndarray, rest: np.ndarray, count: int = _MOST_FRAMES) -> np.ndarray:
    """The rows that differ most, so that a blink counts as much as a long pause."""
    return farthest_points(np.nan_to_num(steady - rest).reshape(len(steady), -1), count)


def _match_trajectories(
    character: Character,
    skin: np.ndarray,
    rest: np.ndarray,
    tracks: np.ndarray,
    known: dict[int, int],
    is_skin: np.ndarray,
) -> Matches:
    """`skin` is the character's, warped onto the points at `rest`. `known` places of points are kept.

    Off the skin a point may be an eyeball's, so it is matched only if it is the edge of a lid.
    """
    scale = character.scale
    tracks = stabilised(tracks, rest, scale)[0]
    tracks = tracks[varied_frames(tracks, rest)]
    offsets = np.nan_to_num(tracks - rest)
    modes = np.linalg.eigh(np.einsum("tpa,upa->tu", offsets, offsets, optimize=True))[1][:, -_MODES:]

    def trajectories(frames: np.ndarray) -> np.ndarray:
        return np.tensordot(frames, modes, (0, 0)).reshape(frames.shape[1], -1) / np.sqrt(len(frames))

    anchors, lower_lids = _anchors(character, skin, rest, tracks)
    point_at = {place: point for point, place in anchors.items()}
    anchors = {point: place for point, place in anchors.items() if point not in known}
    skin, known = _anchored(character, skin, rest, anchors), {**anchors, **known}
    varied = farthest_points(np.hstack([rest, _BUSY * trajectories(offsets)])[is_skin], MOST_POINTS)
    edges = [*known, *(point for point in lower_lids if not is_skin[point])]
    chosen = np.union1d(np.flatnonzero(is_skin)[varied], edges).astype(int)
    wrong_side = _lip_costs(character, rest, offsets, point_at, chosen)
    on_lids = _on_lids(character)
    wrong_side += _RULED_OUT * np.outer(is_brow(character, offsets[:, chosen]), on_lids.any(axis=0))
    rest, tracks, fixed = rest[chosen], tracks[:, chosen], np.searchsorted(chosen, list(known))
    places, weights = point_tree(skin).query(rest)[1], np.ones(len(rest))
    start = skin
    for limit, width in scale * np.array(_ROUNDS_MM):
        places[fixed] = list(known.values())
        solved = fit(plain_target(rig_of_points(character.skin, rest, places), weights, scale), tracks)
        predicted = character.skin.evaluate(solved.weights) - character.points
        actual = trajectories(predicted[:, places] + solved.residuals)
        sizes = np.linalg.norm(actual, axis=1)
        usual = np.sqrt((sizes**2).mean())
        misfit = float((solved.residuals**2).sum(axis=2).mean())
        tolerances = np.sqrt((_MOTION_SHARE * sizes) ** 2 + _MISFIT_SHARE * misfit) + _NOISE_MM * scale
        costs = cdist(rest, skin, "sqeuclidean") / limit**2 + wrong_side
        costs += cdist(actual, trajectories(predicted), "sqeuclidean") / tolerances[:, None] ** 2
        # Markers are worn in pairs. One alone on a lid belongs beside it, and would wink.
        if not on_lids[:, costs.argmin(axis=1)].any(axis=1).all():
            costs += _RULED_OUT * on_lids.any(axis=0)
        places, weights = costs.argmin(axis=1), 1 / (1 + costs.min(axis=1) / 4)
        places[fixed], weights[fixed] = list(known.values()), 1.0
        skin = _warped(start, places, rest, weights * (sizes + 0.3 * usual + _NOISE_MM * scale), width)
    return Matches(chosen, places, misfit / max(usual**2, (_LEAST_MOTION_MM * scale) ** 2))


def _anchors(
    character: Character, skin: np.ndarray, rest: np.ndarray, steady: np.ndarray
) -> tuple[dict[int, int], list[int]]:
    """The places of the lips' edges and the upper lids'; and the lower lids' points, which may be eyeball."""
    anchors, lower_lids = {}, []
    for contact in character.contacts:
        middle = skin[[contact.upper, contact.lower]].mean(axis=0)
        if edges := moving_edges(character, contact, middle, rest, steady):
            anchors[edges[0]] = contact.upper
            if contact.closer is None:
                anchors[edges[1]] = contact.lower
            else:
                lower_lids.append(edges[1])
    return anchors, lower_lids


def _lip_costs(
    character: Character, rest: np.ndarray, offsets: np.ndarray, point_at: dict[int, int], chosen: np.ndarray
) -> np.ndarray | float:
    """(chosen, places): high where one goes with the upper lip, and the other with the lower.

    A take may open the mouth in only a few frames, which whole trajectories would outvote.
    """
    lips = character.lips
    if lips is None or not {lips.upper, lips.lower} <= point_at.keys():
        return 0.0
    upper, lower = point_at[lips.upper], point_at[lips.lower]
    drops = (offsets - offsets[:, [upper]]) @ character.down
    ours = drops[:, lower] @ drops[:, chosen] / (drops[:, lower] @ drops[:, lower])
    jaw = (character.motions[character.jaw] - character.motions[character.jaw, lips.upper]) @ character.down
    nearness = np.exp(-0.5 * (distances(rest[chosen], rest[upper]) / (_MOUTH_MM * character.scale)) ** 2)
    return nearness[:, None] * ((ours.clip(0, 1)[:, None] - (jaw / jaw[lips.lower]).clip(0, 1)) / _SIDE) ** 2


def _on_lids(character: Character) -> np.ndarray:
    """(lids, places): which places a blink moves."""
    drops = [character.motions[lid.closer] @ character.down for lid in character.lids]
    shares = [each / each[lid.upper] for each, lid in zip(drops, character.lids)]
    return np.reshape(shares, (-1, len(character.points))) > _ON_LID


def _anchored(
    character: Character, skin: np.ndarray, rest: np.ndarray, anchors: dict[int, int]
) -> np.ndarray:
    """The skin, slid up or down to the anchors. They tell little of where along a lip or a lid they are."""
    places = list(anchors.values())
    shares = np.exp(-cdist(skin, skin[places], "sqeuclidean") / (2 * (_ANCHOR_MM * character.scale) ** 2))
    drops = (rest[list(anchors)] - skin[places]) @ character.down
    return skin + np.outer(shares @ drops / (shares.sum(axis=1) + _ANCHOR_FADE), character.down)


def _warped(
    skin: np.ndarray, places: np.ndarray, targets: np.ndarray, weights: np.ndarray, width: float
) -> np.ndarray:
    """The skin, with its `places` drawn to `targets` by Gaussian radial basis functions."""
    centres = Cloud(skin).thinned(1.2 * width).points
    bumps = np.exp(-cdist(skin, centres, "sqeuclidean") / (2 * width**2))
    weighted = bumps[places].T * weights
    system = weighted @ bumps[places] + _STIFFNESS * weights.sum() / len(centres) * np.eye(len(centres))
    return skin + bumps @ np.linalg.solve(system, weighted @ (targets - skin[places]))

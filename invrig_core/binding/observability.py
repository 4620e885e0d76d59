"""Which controllers a mask shows enough of to be solved."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
from scipy import sparse

from ..messages import Message, advised, listed
from ..model.parts import mesh_places
from ..model.rig import Rig, activation_of
from ..model.solution import MASKED, UNMARKED, UNSCANNED

_FULL_WEIGHT = 0.2
"""A vertex with this share of a plain weight shows all that it does. A lower weight only plays it down."""
_LEAST_SHARE = 0.12
"""Of a controller's squared motion, relative to the best shown: a sparse mask shows a little of each."""
_LEAST_PEAK = 0.8
"""Of a controller's largest motion."""
_LEAST_ON_MESHES = 0.1
"""Of a controller's largest motion: what the meshes that count must have of it, as lids have of a glance."""


def hidden_by(mask: np.ndarray, rig: Rig) -> dict[str, str]:
    """The controllers that the mask hardly shows, each with the reason.

    A mesh that the mask leaves out whole has no say: a jaw is seen on the skin, however the teeth move.
    """
    counts = np.minimum(mask / min(1, mask.max()) / _FULL_WEIGHT, 1)
    is_compared = np.concatenate([np.full(len(mask[place]), mask[place].any()) for place in mesh_places(rig)])
    everywhere = rig.cached(_squared_motions)
    motions = everywhere if is_compared.all() else everywhere[:, np.flatnonzero(is_compared)]
    is_elsewhere = _largest(motions) < _LEAST_ON_MESHES**2 * _largest(everywhere)
    is_hidden = is_elsewhere | ~_is_shown(motions, counts[is_compared])
    return {
        rig.controllers[index]: UNSCANNED if is_elsewhere[index] else MASKED
        for index in np.flatnonzero(is_hidden).tolist()
    }


def _is_shown(motions: sparse.csr_matrix, counts: np.ndarray) -> np.ndarray:
    """Whether the mask has a fair share of each controller's motion, or the place where it moves most.

    The fringe of a shape looks like that of its neighbours, so it cannot tell how far the controller is on.
    One that moves nothing counts as shown, since the mask hides nothing of it.
    """
    totals = np.ravel(motions.sum(axis=1))
    shares = motions @ counts / np.where(totals > 0, totals, 1)
    has_peak = _largest(motions.multiply(counts)) >= _LEAST_PEAK**2 * _largest(motions)
    return (shares >= _LEAST_SHARE * max(shares.max(), counts.mean())) | has_peak


def _largest(motions: sparse.spmatrix) -> np.ndarray:
    return motions.max(axis=1).toarray().ravel()


def _squared_motions(rig: Rig) -> sparse.csr_matrix:
    """(controllers, vertices): by the shapes that each turns on alone, or else by all that it drives."""
    lengths = [np.einsum("va,va->v", shape.offsets, shape.offsets) for shape in rig.shapes]
    vertices = np.concatenate([shape.vertices for shape in rig.shapes])
    starts = np.cumsum([0, *map(len, lengths)])
    of_shapes = sparse.csr_matrix(
        (np.concatenate(lengths), vertices, starts), (len(lengths), rig.vertex_count)
    )
    activation = rig.cached(activation_of)
    alone = activation(np.eye(len(rig.controllers))).T ** 2 * [each.any() for each in lengths]
    driven = np.zeros_like(alone)
    driven[activation.factor_controller, activation.factor_shape] = 1
    return sparse.csr_matrix(np.where(alone.any(axis=1, keepdims=True), alone, driven)) @ of_shapes


def unobserved_messages(kept: Mapping[str, str], is_kept: bool) -> Iterator[Message]:
    """Names those of `kept` that the capture hardly shows. With `is_kept`, they keep their animation."""
    if unmarked := [name for name, reason in kept.items() if reason == UNMARKED]:
        fate = "keep their animation" if is_kept else "stay off"
        cause = f"What was captured hardly shows these controllers, which {fate}: {listed(unmarked, 24)}."
        yield advised("unseen", cause, controllers=unmarked, is_kept=is_kept)
    if reasons := {name: reason for name, reason in kept.items() if reason in (MASKED, UNSCANNED)}:
        is_masked = MASKED in reasons.values()
        what = "The mask hardly shows" if is_masked else "The meshes that are compared hardly show"
        fate = "they keep their animation" if is_kept else "their weights mean little"
        cause = f"{what} these controllers, so {fate}: {', '.join(reasons)}."
        text = cause if is_kept else f"{cause} To keep earlier weights for them, use --animation."
        yield Message(text, "masked", cause=cause, controllers=list(reasons), is_kept=is_kept)

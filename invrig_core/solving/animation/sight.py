"""Which controllers a mask shows enough of to be solved."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...findings import Finding
from ...model.rig import Rig, activation_of

_FULL_WEIGHT = 0.2
"""A vertex with this share of a plain weight shows all that it does. A lower weight only plays it down."""
_LEAST_SHARE = 0.12
"""Of a controller's squared motion, relative to the best shown: a sparse mask shows a little of each."""
_LEAST_PEAK = 0.8
"""Of a controller's largest motion."""


def shown_by(mask: np.ndarray, rig: Rig) -> np.ndarray:
    """Whether the mask has a fair share of each controller's motion, or the place where it moves most.

    The fringe of a shape looks like that of its neighbours, so it cannot tell how far the controller is on.
    One that moves nothing counts as shown, since the mask hides nothing of it.
    """
    motions, counts = rig.cached(_squared_motions), np.minimum(mask / min(1, mask.max()) / _FULL_WEIGHT, 1)
    totals = np.ravel(motions.sum(axis=1))
    shares = motions @ counts / np.where(totals > 0, totals, 1)
    peaks, largest = (each.max(axis=1).toarray().ravel() for each in (motions.multiply(counts), motions))
    return (shares >= _LEAST_SHARE * max(shares.max(), counts.mean())) | (peaks >= _LEAST_PEAK**2 * largest)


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


def masked_finding(controllers: list[str], is_kept: bool) -> Finding:
    fate = "they keep their animation" if is_kept else "their weights mean little"
    cause = f"The mask hardly shows these controllers, so {fate}: {', '.join(controllers)}."
    if is_kept:
        return Finding(cause, "masked", cause=cause, controllers=controllers, is_kept=True)
    text = f"{cause} To keep earlier weights for them, use --animation."
    return Finding(text, "masked", cause=cause, controllers=controllers, is_kept=False)

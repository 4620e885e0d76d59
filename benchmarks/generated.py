"""A rig of film size, with local shapes as real faces have, and a take for it."""

from dataclasses import replace

import numpy as np

from invrig_core import Driver, Rig, Shape

ORDERS = (2,) * 11 + (3,) * 4 + (4,)
HALF_SIZE = np.array([8.0, 11.0])


def film_rig(vertices=24_000, controllers=250, correctives=800, seed=0):
    """The same face at any vertex count. Most shapes are 2 to 9 cm across; one in 25 is as wide as a jaw."""
    rng = np.random.default_rng(seed)
    flat = np.random.default_rng(seed + 1).uniform(-1, 1, (vertices, 2)) * HALF_SIZE
    neutral = np.c_[flat, 9 * np.cos(flat / HALF_SIZE).prod(axis=1)]
    centres = rng.uniform(-0.75, 0.75, (controllers, 2)) * HALF_SIZE
    radii = np.where(np.arange(controllers) % 25 == 0, 7.0, rng.uniform(1.0, 4.5, controllers))

    def shape(members, size):
        squares = ((flat - centres[members, None]) ** 2).sum(axis=2) / radii[members, None] ** 2
        moved = np.flatnonzero((squares < 1).all(axis=0))
        falloff = ((1 - squares[:, moved]) ** 2).min(axis=0)[:, None]
        ripple = np.sin(
            flat[moved] @ rng.normal(0, 1.5 / radii[members].min(), (2, 3)) + rng.uniform(0, 7, 3)
        )
        offsets = size * falloff * (rng.normal(0, 0.5, 3) + ripple)
        return Shape("__".join(f"c{index}" for index in members), tuple(map(Driver, members)), moved, offsets)

    shapes = [shape([index], 0.2 * radii[index]) for index in range(controllers)]
    distances = np.linalg.norm(centres[:, None] - centres, axis=2)
    overlapping = distances < 0.5 * (radii[:, None] + radii)
    groups = set()
    while len(groups) < correctives:
        members = [int(rng.integers(controllers))]
        for _ in range(ORDERS[len(groups) % len(ORDERS)] - 1):
            near = np.setdiff1d(np.flatnonzero(overlapping[members].all(axis=0)), members)
            members += rng.choice(near, min(1, len(near))).tolist()
        if len(members) > 1:
            groups.add(tuple(sorted(members)))
    shapes += [shape(list(members), 0.08 * radii[list(members)].min()) for members in sorted(groups)]
    return Rig(neutral, [f"c{index}" for index in range(controllers)], shapes)


def film_take(rig, frames, seed=0):
    """Smooth weights, about a third of them on at a time."""
    rng, count = np.random.default_rng(seed), len(rig.controllers)
    waves = np.sin(
        np.arange(frames)[:, None, None] * rng.uniform(0.02, 0.3, (3, count)) + rng.uniform(0, 7, (3, count))
    )
    return np.clip(0.4 * waves.sum(axis=1) - 0.2, 0, 1)


def film_scans(rig, weights, seed=0):
    """With 0.2 mm of grain, in single precision as caches hold them."""
    rng, posable = np.random.default_rng(seed), replace(rig)  # a copy, so that the rig's tables stay cold
    scans = np.empty((len(weights), rig.vertex_count, 3), np.float32)
    for first in range(0, len(scans), 40):
        meshes = posable.evaluate(weights[first : first + 40])
        scans[first : first + 40] = meshes + 0.02 * rng.standard_normal(meshes.shape, np.float32)
    return scans

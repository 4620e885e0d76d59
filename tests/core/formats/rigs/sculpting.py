"""Folders of sculpts of a curved sheet, 14 cm across."""

import zlib

import numpy as np

from tests.core.formats.samples import obj_text, write

_X, _Y = np.mgrid[-7:7:12j, -7:7:12j].reshape(2, -1)
NEUTRAL = np.c_[_X, _Y, 5 - (_X**2 + 0.5 * _Y**2) / 20]
QUADS = (np.arange(144).reshape(12, 12)[:-1, :-1].reshape(-1, 1) + np.array([0, 12, 13, 1])).tolist()


def bump(name):
    """A smooth delta of up to a centimetre that depends on the name alone."""
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    near = (1 - np.linalg.norm(NEUTRAL[:, :2] - rng.uniform(-5, 5, 2), axis=1) / 5).clip(0)
    direction = rng.normal(size=3)
    return near[:, None] * direction / np.linalg.norm(direction)


def write_sculpts(folder, names=(), neutral="neutral", **deltas):
    """A bump for each of `names`, and the `deltas` as they are."""
    for name, delta in {neutral: 0, **{name: bump(name) for name in names}, **deltas}.items():
        write(folder / f"{name}.obj", obj_text(NEUTRAL + delta, QUADS))
    return folder

"""Sculpts that are not what they seem: moved, reordered, repeated, or the true neutral."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from ....findings import Finding
from ....model.rig import Rig
from ....model.shapes import Shape

Labels = Mapping[str, str]

_SAMPLE = 400  # vertices or edges, of a shape of any size
_FEWEST_VERTICES = 12  # with fewer, any shape is nearly a rigid motion
_MOST_NAMED = 5


def misplaced(rig: Rig, labels: Labels, neutral: str) -> Iterator[Finding]:
    """Sculpts that were exported in another place, size or vertex order than the neutral."""
    if rig.vertex_count < _FEWEST_VERTICES:
        return
    mesh = _Neutral(rig)
    faults: dict[str, dict[str, str]] = {"reordered": {}, "displaced": {}}
    spoilt: list[set[int]] = []
    for shape in sorted(rig.shapes, key=lambda shape: (len(shape.controllers), not _is_base(shape))):
        # A bad sculpt was subtracted from those that contain it.
        if not len(shape.vertices) or any(each.issubset(shape.controllers) for each in spoilt):
            continue
        if mesh.is_permuted(shape):
            faults["reordered"][shape.name] = ""
        elif motion := mesh.motion(shape):
            faults["displaced"][shape.name] = f" ({motion})"
        elif mesh.is_torn(shape):
            faults["reordered"][shape.name] = ""
        else:
            continue
        spoilt.append(set(shape.controllers))
    causes = {
        "reordered": f"another vertex order than {neutral}",
        "displaced": f"the whole mesh is moved from {neutral}",
    }
    for kind, shapes in faults.items():
        if shapes:
            names = listed([labels[name] + detail for name, detail in shapes.items()])
            advice = f"export {'them' if len(shapes) > 1 else 'it'} again, or use --exclude"
            yield Finding(f"{names}: {causes[kind]}; {advice}", kind, shapes=list(shapes))


class _Neutral:
    """Samples of the neutral's vertices and edges, to compare sculpts with."""

    def __init__(self, rig: Rig) -> None:
        self._points, self._size = rig.neutral, float(np.linalg.norm(np.ptp(rig.neutral, axis=0)))
        self._sample = _spread(rig.vertex_count)
        self._edges = rig.triangles[_spread(len(rig.triangles)), :2]
        self._direction = np.array([1, 2**-0.5, 3**-0.5])
        self._order = np.argsort(self._points @ self._direction)
        self._keys = (self._points @ self._direction)[self._order]

    def is_permuted(self, shape: Shape) -> bool:
        """Whether the vertices that move far land exactly where others were, which have left in turn."""
        squares = np.einsum("ij,ij->i", shape.offsets, shape.offsets)
        far = np.flatnonzero(squares > max(squares.max() / 4, (0.02 * self._size) ** 2))
        far = far[_spread(len(far))]
        if len(far) < 2:
            return False
        ends, tolerance = self._points[shape.vertices[far]] + shape.offsets[far], 1e-7 * self._size
        at = np.searchsorted(self._keys, ends @ self._direction - tolerance).clip(max=len(self._keys) - 1)
        lands = np.abs(self._points[self._order[at]] - ends).max(axis=1) <= tolerance
        left_by = offsets_at(shape, self._order[at])
        is_swap = lands & left_by.any(axis=1) & (np.abs(left_by - shape.offsets[far]).max(axis=1) > tolerance)
        return bool(is_swap.mean() > 0.3)

    def motion(self, shape: Shape) -> str:
        """How the sculpt as a whole lies, if that is most of its offsets. Empty if it lies as the neutral."""
        if len(shape.vertices) < 0.9 * len(self._points):
            return ""
        rest, offsets = self._points[self._sample], offsets_at(shape, self._sample)
        moved = float(np.median(np.linalg.norm(offsets, axis=1)))
        if moved < 0.002 * self._size:
            return ""
        kept = np.arange(len(rest))
        for _ in range(3):  # the part that the shape deforms drops out
            turn, scale, shift = _similarity(rest[kept], (rest + offsets)[kept])
            misses = np.linalg.norm(scale * rest @ turn + shift - rest - offsets, axis=1)
            kept = np.argsort(misses)[: len(rest) * 2 // 3]
        is_rigid_control = misses.max() < 1e-4 * self._size and moved < 0.2 * self._size  # as of an eyeball
        if moved < 4 * np.median(misses) or is_rigid_control:
            return ""
        angle = np.degrees(np.arccos(np.clip((np.trace(turn) - 1) / 2, -1, 1)))
        if np.linalg.det(turn) < 0 and angle > 5 and np.linalg.matrix_rank(rest - rest.mean(axis=0)) == 3:
            return "mirrored"
        if abs(scale - 1) > 0.1:
            return f"{scale:.3g} times the size"
        return f"turned by {angle:.0f}°" if angle > 5 and np.linalg.det(turn) > 0 else f"{moved:.3g} cm aside"

    def is_torn(self, shape: Shape) -> bool:
        """Whether many neighbours end up far apart. Without faces, whether most vertices cross the face."""
        if 20 * len(shape.vertices) < len(self._points):
            return False
        if not len(self._edges):
            return bool(np.median(np.linalg.norm(offsets_at(shape, self._sample), axis=1)) > 0.2 * self._size)
        one, other = self._edges.T
        edges = self._points[one] - self._points[other]
        before = np.linalg.norm(edges, axis=1)
        after = np.linalg.norm(edges + offsets_at(shape, one) - offsets_at(shape, other), axis=1)
        return bool(np.mean(after - before > np.maximum(before, 0.1 * self._size)) > 0.05)


def wrong_neutral(rig: Rig, labels: Labels, neutral: str) -> Iterator[Finding]:
    """Measured from a mesh that is itself a shape, every shape holds the way back to the true neutral."""
    shapes = [shape for shape in rig.shapes if _is_base(shape) and len(shape.vertices)]
    if not neutral or len(shapes) < 3 or rig.vertex_count < _FEWEST_VERTICES:
        return
    sample = _spread(rig.vertex_count, 4 * _SAMPLE)
    deltas = np.array([offsets_at(shape, sample).ravel() for shape in shapes])
    products = deltas @ deltas.T
    is_held = np.abs(products - products.diagonal()) < 0.4 * products.diagonal()
    shares = (is_held.sum(axis=0) - 1) / (len(shapes) - 1)
    if shares.max() >= 0.7:
        name = shapes[int(shares.argmax())].name
        text = f"{neutral} was taken as the neutral, but the shapes lie around {labels[name]}; use --neutral"
        yield Finding(text, "wrong_neutral", {"neutral": labels[name]}, shapes=[name])


def numbered_variants(rig: Rig, labels: Labels) -> Iterator[Finding]:
    """smile_2 is read as 2% of smile, but is more often a second smile."""
    bases = {shape.controllers: shape for shape in rig.shapes if _is_base(shape)}
    found = {}
    for shape in rig.shapes:
        number, base = re.search(r"_n?([0-9.]+)$", shape.name), bases.get(shape.controllers)
        if not number or base is None or shape is base or len(shape.drivers) > 1 or not base.offsets.any():
            continue
        place = shape.drivers[0].knots[int(np.argmax(shape.drivers[0].values))]
        vertices = np.union1d(base.vertices, shape.vertices)
        sculpt = place * offsets_at(base, vertices) + offsets_at(shape, vertices)
        share = np.linalg.norm(sculpt) / np.linalg.norm(base.offsets)
        if share > min(4 * place + 0.03, 2.5 * place + 0.15):
            moves = f"{100 * place:g}% of {base.name}, but moves {share:.0%} as far"
            found[shape.name] = f"{labels[shape.name]} is read as an in-between at {moves}"
    if found:
        text = f"{listed(list(found.values()), '; ')}; if it is a shape of its own, use --as-controller"
        yield Finding(f"{text} {next(iter(found))}", "numbered_variant", {"as_controller": list(found)})


def duplicates(rig: Rig, labels: Labels) -> Iterator[Finding]:
    """Controllers that do the same, so that the solve cannot tell which to use."""
    shapes = [shape for shape in rig.shapes if _is_base(shape) and shape.offsets.any()]
    sizes = np.array([np.linalg.norm(shape.offsets) for shape in shapes])
    order, twins, seen = np.argsort(sizes, kind="stable"), defaultdict(list), set()
    for at, one in enumerate(order):
        for other in order[at + 1 : np.searchsorted(sizes[order], 1.001 * sizes[one], "right")]:
            if one not in seen and other not in seen and _are_same(shapes[one], shapes[other]):
                twins[shapes[one].name].append(shapes[other].name)
                seen.add(other)
    groups = sorted(sorted([name, *others]) for name, others in twins.items())
    if groups:
        same = listed([" = ".join(labels[name] for name in group) for group in groups])
        text = f"duplicate shapes, which a solve cannot tell apart: {same}; use --exclude on the copies"
        yield Finding(text, "duplicate_shapes", groups=groups)


def _are_same(one: Shape, other: Shape) -> bool:
    gap = np.linalg.norm(offsets_at(other, one.vertices) - one.offsets)
    return bool(gap <= 1e-3 * np.linalg.norm(one.offsets))


def likeness(one: Shape, other: Shape) -> float:
    """The cosine between two shapes."""
    sizes = np.linalg.norm(one.offsets) * np.linalg.norm(other.offsets)
    return float(np.vdot(one.offsets, offsets_at(other, one.vertices)) / sizes) if sizes else 0.0


def offsets_at(shape: Shape, vertices: np.ndarray) -> np.ndarray:
    if not len(shape.vertices):
        return np.zeros((len(vertices), 3))
    at = np.searchsorted(shape.vertices, vertices).clip(max=len(shape.vertices) - 1)
    return shape.offsets[at] * (shape.vertices[at] == vertices)[:, None]


def listed(items: list[str], joint: str = ", ") -> str:
    more = len(items) - _MOST_NAMED
    return joint.join(items[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


def _is_base(shape: Shape) -> bool:
    return len(shape.drivers) == 1 and len(shape.drivers[0].knots) == 2


def _spread(count: int, most: int = _SAMPLE) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, most)).astype(np.intp)


def _similarity(points: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
    """Orthogonal Procrustes with scale, mirrors included: targets ≈ scale · points @ turn + shift."""
    centred = points - points.mean(axis=0)
    left, sizes, right = np.linalg.svd(centred.T @ (targets - targets.mean(axis=0)))
    turn, scale = left @ right, float(sizes.sum() / max(np.vdot(centred, centred), 1e-300))
    return turn, scale, targets.mean(axis=0) - scale * points.mean(axis=0) @ turn

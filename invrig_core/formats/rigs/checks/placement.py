"""Sculpts that were exported in another place, size or vertex order than the neutral."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from itertools import permutations

import numpy as np

from ....geometry.points import distances
from ....geometry.transforms import Similarity
from ....messages import Message, listed
from ....model.shapes import Shape
from .sculpts import FEWEST_VERTICES, SAMPLE, Labels, fault, flags, is_base, offsets_at, spread

_STILL = 1e-3  # of the mesh's size: what a part of the face that a shape leaves alone may move
_SMALLEST_MOTION = 4e-4  # of its size too: about 0.1 mm


def moved_back(
    neutral: np.ndarray,
    triangles: np.ndarray,
    sculpts: Sequence[Shape],
    labels: Labels,
    as_is: Collection[str],
) -> tuple[dict[str, Shape], list[Message]]:
    """By name, the sculpts that were moved, turned or scaled as a whole, put back; and a note of that.

    One in which no part of the face is at rest, or that is mirrored, has no certain place, and is left.
    """
    if len(neutral) < FEWEST_VERTICES:
        return {}, []
    mesh = _Neutral(neutral, triangles, sculpts)
    checked = (shape for shape in sculpts if shape.name not in as_is)
    motions = {
        each.name: how for each in checked if (how := mesh.motion(each)) and not mesh.is_permuted(each)
    }
    if not motions:
        return {}, []
    # The skull rather than the jaw, which is as rigid: the half of the face that the other shapes move least.
    motion = np.zeros(len(neutral))
    for shape in sculpts:
        if shape.name not in motions:
            motion[shape.vertices] += np.linalg.norm(shape.offsets, axis=1)
    stable = np.flatnonzero(motion <= np.median(motion))
    back = {
        each.name: its for each in sculpts if each.name in motions and (its := mesh.restored(each, stable))
    }
    if not any(len(shape.vertices) for shape in back.values()):  # a rigid motion alone may be a control
        return {}, []
    names = listed([f"{labels[name]} ({motions[name]})" for name in back])
    text = f"{names}: the whole mesh lay elsewhere than the neutral, and was moved back"
    return back, [Message(text, "displaced", shapes=list(back))]


def misplaced(
    neutral: np.ndarray, triangles: np.ndarray, shapes: Sequence[Shape], labels: Labels, neutral_name: str
) -> Iterator[Message]:
    if len(neutral) < FEWEST_VERTICES:
        return
    mesh = _Neutral(neutral, triangles, shapes)
    reordered, displaced = [], {}
    for shape in shapes:
        if not len(shape.vertices):
            continue
        is_permuted = mesh.is_permuted(shape)
        if not is_permuted and (motion := mesh.motion(shape)):
            displaced[shape.name] = f"{labels[shape.name]} ({motion})"
        elif is_permuted or mesh.is_torn(shape) or mesh.has_spikes(shape):
            reordered.append(shape.name)
    if len(reordered) > max(2, 0.8 * len(shapes)):
        cause = f"{neutral_name} is in another vertex order than the shapes, such as {labels[reordered[0]]}"
        advice = 'export them together, name another with --neutral, or if that is meant, use --as-is "*"'
        yield fault("reordered", cause, advice, {"neutral": None}, reordered)
    elif reordered:
        cause = f"{listed([labels[name] for name in reordered])}: another vertex order than {neutral_name}"
        yield _export_again("reordered", cause, reordered, shapes)
    if displaced:
        cause = f"{listed(list(displaced.values()))}: the whole mesh is moved from {neutral_name}"
        yield _export_again("displaced", cause, list(displaced), shapes)


def _export_again(kind: str, cause: str, names: list[str], shapes: Sequence[Shape]) -> Message:
    """A controller's in-betweens and combinations go with it."""
    controllers = {shape.controllers[0] for shape in shapes if shape.name in names and is_base(shape)}
    left_out = [each.name for each in shapes if each.name in names or controllers & set(each.controllers)]
    use = f"{flags('--exclude', left_out)}, or if that is meant, --as-is"
    return fault(kind, cause, f"export it again, use {use}", {"exclude": left_out}, names)


class _Neutral:
    """Samples of the neutral's vertices and edges, to compare sculpts with."""

    def __init__(self, points: np.ndarray, triangles: np.ndarray, shapes: Sequence[Shape]) -> None:
        self._points, self._size = points, float(np.linalg.norm(np.ptp(points, axis=0)))
        self._sample, self._triangles = spread(len(points)), triangles
        # An eye or the teeth, which few of a face's shapes move, and those as a whole.
        self._is_part = 2 * sum(not len(shape.vertices) for shape in shapes) > len(shapes)
        self._edges = triangles[spread(len(triangles)), :2]
        self._direction = np.array([1, 2**-0.5, 3**-0.5])
        self._order = np.argsort(self._points @ self._direction)
        self._keys = (self._points @ self._direction)[self._order]

    def is_permuted(self, shape: Shape) -> bool:
        """Whether the vertices that move far land exactly where others were, which have left in turn."""
        squares = np.einsum("ij,ij->i", shape.offsets, shape.offsets)
        far = np.flatnonzero(squares > max(squares.max() / 4, (0.02 * self._size) ** 2))
        far = far[spread(len(far))]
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
        least, moved = np.sort(np.linalg.norm(offsets, axis=1))[[len(rest) // 5, len(rest) // 2]]
        if least < _SMALLEST_MOTION * self._size or (self._is_part and moved < 0.5 * self._size):
            return ""
        similarity, residuals = _trimmed_fit(rest, rest + offsets, 2 / 3)
        is_rigid = residuals.max() < 1e-4 * self._size
        is_control = is_rigid and moved < 0.2 * self._size and is_base(shape)  # as of an eyeball
        is_clear = moved > max(4 * np.median(residuals), 0.002 * self._size)
        if not is_clear:  # a small motion shows only in a part that follows it exactly
            similarity, residuals = _trimmed_fit(rest, rest + offsets, 1 / 3)
            moved = float(np.median(distances(similarity(rest), rest)))
            is_clear = moved > max(_SMALLEST_MOTION * self._size, 50 * np.quantile(residuals, 1 / 3))
        # A head that turns on its neck leaves the shoulders where they are.
        fixed = np.delete(self._points, shape.vertices, axis=0)
        is_anchored = len(fixed) > 2 and np.median(distances(similarity(fixed), fixed)) > moved / 4
        if is_control or is_anchored or not is_clear:
            return ""
        scale, turn, _ = similarity
        angle = np.degrees(np.arccos(np.clip((np.trace(turn) - 1) / 2, -1, 1)))
        if np.linalg.det(turn) < 0:
            return "mirrored"
        if abs(scale - 1) > 0.02:
            return f"{float(format(scale, '.3g' if abs(scale - 1) < 0.1 else '.2g')):g} times the size"
        is_turned = angle > 1 and np.radians(angle) * self._size > moved / 5
        return f"turned by {angle:.0f}°" if is_turned else f"{moved:.3g} cm aside"

    def restored(self, shape: Shape, stable: np.ndarray) -> Shape | None:
        """Placed so that those of the `stable` vertices that it leaves alone lie on the neutral's."""
        sculpt = self._points.copy()
        sculpt[shape.vertices] += shape.offsets
        sample = stable[spread(len(stable), 4 * SAMPLE)]
        sample = sample if len(sample) >= 4 * FEWEST_VERTICES else np.arange(len(sculpt))
        rest, moved = self._points[sample], sculpt[sample]
        shift = Similarity(1.0, np.eye(3), np.median(moved - rest, axis=0))
        # The simplest motion that fits, since each freedom more takes some of the shape with it.
        fits = [shift, *(_trimmed_fit(rest, moved, 1 / 3, is_scaled)[0] for is_scaled in (False, True))]
        if fits[2].scale < 1e-9:
            return None
        noises = [float(np.quantile(distances(fit.inverse()(moved), rest), 1 / 3)) for fit in fits]
        fit, noise = next(
            each for each in zip(fits, noises) if each[1] <= 3 * min(noises) + 1e-9 * self._size
        )
        if noise > _STILL * self._size or np.linalg.det(fit.rotation) < 0:
            return None
        delta = fit.inverse()(sculpt) - self._points
        rounding = min(5 * noise, 2e-5 * self._size) + 1e-9 * self._size
        delta[np.linalg.norm(delta, axis=1) < rounding] = 0
        return Shape.from_delta(shape.name, shape.drivers, delta, shape.combination)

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

    def has_spikes(self, shape: Shape) -> bool:
        """Whether a few vertices go far with none of their neighbours, as if only those are out of order."""
        far = shape.vertices[np.linalg.norm(shape.offsets, axis=1) > 0.1 * self._size]
        if len(far) < 2:
            return False
        edges = np.vstack([self._triangles[:, list(pair)] for pair in permutations(range(3), 2)])
        one, other = edges[np.isin(edges[:, 0], far)].T
        length = np.linalg.norm(self._points[one] - self._points[other], axis=1)
        own = offsets_at(shape, one)
        gap = np.linalg.norm(own - offsets_at(shape, other), axis=1)
        is_followed = gap < np.maximum(3 * length, np.linalg.norm(own, axis=1) / 2)
        return len(np.setdiff1d(one, one[is_followed])) > 1


def _trimmed_fit(
    points: np.ndarray, targets: np.ndarray, share: float, is_scaled: bool = True
) -> tuple[Similarity, np.ndarray]:
    """Least trimmed squares over that `share` of the points, so that the part that deforms drops out."""
    kept = np.arange(len(points))
    for fraction in np.r_[np.linspace(0.9, share, 4), [share] * 6]:
        fit = _procrustes(points[kept], targets[kept], is_scaled)
        residuals = distances(fit(points), targets)
        kept = np.argsort(residuals)[: max(int(fraction * len(points)), 8)]
    return fit, residuals


def _procrustes(points: np.ndarray, targets: np.ndarray, is_scaled: bool) -> Similarity:
    """Mirrors are allowed, unless the points lie in a plane, where a turn does the same."""
    centred = points - points.mean(axis=0)
    left, sizes, right = np.linalg.svd(centred.T @ (targets - targets.mean(axis=0)))
    if sizes[2] < 1e-6 * sizes[0]:
        left[:, 2] *= np.sign(np.linalg.det(left @ right))
    scale = float(sizes.sum() / max(np.vdot(centred, centred), 1e-300)) if is_scaled else 1.0
    turn = left @ right
    return Similarity(scale, turn.T, targets.mean(axis=0) - scale * points.mean(axis=0) @ turn)

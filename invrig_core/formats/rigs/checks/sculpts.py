"""Sculpts that are not what their names say: the true neutral, a variant, a copy or a bare correction."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ....messages import Message, listed
from ....model.rig import Rig
from ....model.shapes import Shape

Labels = Mapping[str, str]
"""What a message calls each shape: its file, where it has one."""

SAMPLE = 400  # vertices or edges, of a shape of any size
FEWEST_VERTICES = 12  # with fewer, any shape is much like another, or like a rigid motion
_MOST_NAMED, _VOTERS = 5, 31
_SAME = 0.01  # of a shape's size: a copy may have been saved with fewer decimals


def fault(kind: str, cause: str, advice: str, remedy: Mapping[str, Any], shapes: Sequence[str]) -> Message:
    """`advice` is `remedy` in the command line's words."""
    return Message(f"{cause}; {advice}", kind, remedy, cause=cause, shapes=list(shapes))


def flags(flag: str, values: Sequence[str]) -> str:
    quoted = [value if re.fullmatch(r"[\w.=+-]+", value) else f'"{value}"' for value in values]
    return " ".join(f"{flag} {value}" for value in quoted[:_MOST_NAMED]) + " ..." * (
        len(values) > _MOST_NAMED
    )


def wrong_neutral(rig: Rig, labels: Labels, neutral: str) -> Iterator[Message]:
    """Measured from a mesh that is itself a shape, every shape holds the way back to the true neutral."""
    shapes = [shape for shape in rig.shapes if is_base(shape) and len(shape.vertices)]
    if len(shapes) < 3:
        return
    sample = spread(rig.vertex_count, 4 * SAMPLE)
    voters = [shapes[at] for at in spread(len(shapes), _VOTERS)]
    deltas = np.array([offsets_at(shape, sample) for shape in voters])
    common = np.median(deltas, axis=0)
    lengths = np.linalg.norm(common, axis=1)
    # Shapes that are merely alike, such as visemes, do not agree vertex by vertex.
    votes = (np.linalg.norm(deltas - common, axis=2) < 0.15 * lengths).sum(axis=0)
    shared = lengths[votes > max(len(voters) / 2, 2)]
    if shared.max(initial=0) < 1e-3 * np.linalg.norm(np.ptp(rig.neutral, axis=0)):
        return
    distance, name = min((np.linalg.norm(offsets_at(each, sample) - common), each.name) for each in shapes)
    if name in rig.as_is or np.linalg.norm(shared) < 0.3 * np.linalg.norm(common):
        return
    as_is = flags("--as-is", [name])
    if distance < 0.5 * np.linalg.norm(common):
        cause = f"{neutral} was taken as the neutral, but the shapes lie around {labels[name]}"
        advice = f"use {flags('--neutral', [labels[name]])}, or if it is a shape, {as_is}"
        yield fault("wrong_neutral", cause, advice, {"neutral": labels[name]}, [name])
    else:
        cause = f"{neutral} is not at rest: most shapes differ from it in the same way"
        advice = f"export it with every controller off, name another with --neutral, or use {as_is}"
        yield fault("wrong_neutral", cause, advice, {"neutral": None}, [name])


def numbered_variants(rig: Rig, labels: Labels) -> Iterator[Message]:
    """smile_2 is read as 2% of smile, but is more often a second smile."""
    bases = {shape.controllers: shape for shape in rig.shapes if is_base(shape)}
    found = {}
    for shape in rig.shapes:
        number, base = re.search(r"_n?([0-9.]+)$", shape.name), bases.get(shape.controllers)
        if not number or base is None or shape is base or len(shape.drivers) > 1 or not base.offsets.any():
            continue
        place = shape.drivers[0].knots[int(np.argmax(shape.drivers[0].values))]
        vertices = np.union1d(base.vertices, shape.vertices)
        full = offsets_at(base, vertices)
        unlike = _unlike_inbetween(place * full + offsets_at(shape, vertices), full, place)
        if unlike and shape.name not in rig.as_is:
            read = f"read as an in-between at {100 * place:g}% of {base.name}"
            found[shape.name] = f"{labels[shape.name]} is {read}, but {unlike}"
    if names := list(found):
        advice = f"if it is a shape of its own, use {flags('--as-controller', names)}, and if not, --as-is"
        cause = listed(list(found.values()), _MOST_NAMED, "; ")
        yield fault("numbered_variant", cause, advice, {"as_controller": names}, names)


def _unlike_inbetween(sculpt: np.ndarray, full: np.ndarray, place: float) -> str:
    size, full_size = np.linalg.norm(sculpt), np.linalg.norm(full)
    if np.linalg.norm(sculpt - full) < _SAME * full_size and place < 0.9:
        return "is a copy of it"
    if size < _SAME * place * full_size and place >= 0.25:
        return "is empty"
    if size > min(4 * place + 0.03, 2.5 * place + 0.15) * full_size:
        return f"moves {size / full_size:.0%} as far"
    is_astray = size > 0.5 * place * full_size and np.vdot(sculpt, full) < 0.4 * size * full_size
    return "moves another way" if is_astray else ""


def undone_controllers(rig: Rig) -> Iterator[Message]:
    """A file that holds only a combination's correction, read as a sculpt, undoes its controllers."""
    bases = {shape.controllers[0]: shape for shape in rig.shapes if is_base(shape)}
    sample, shares = spread(rig.vertex_count, 4 * SAMPLE), {}
    for shape in rig.shapes:
        is_plain = all(len(driver.knots) == 2 and driver.controller in bases for driver in shape.drivers)
        if len(shape.drivers) == 2 and is_plain and shape.name not in rig.as_is:
            both = np.sum([offsets_at(bases[index], sample) for index in shape.controllers], axis=0)
            if both.any():
                shares[shape.name] = np.vdot(both, offsets_at(shape, sample)) / np.vdot(both, both)
    if shares and rig.vertex_count >= FEWEST_VERTICES and abs(np.median(list(shares.values())) + 1) < 0.25:
        cause = "its combinations undo their controllers' shapes, as if corrections were read as sculpts"
        yield fault("bare_corrections", cause, "use --corrective-deltas", {}, list(shares))


def empty_shapes(rig: Rig) -> list[str]:
    """Those that move nothing, or as a controller's own shape no more than an exporter's rounding."""
    rounding = 1e-5 * float(np.linalg.norm(np.ptp(rig.neutral, axis=0)))
    sizes = ((shape, np.abs(shape.offsets).max(initial=0)) for shape in rig.shapes)
    return [shape.name for shape, size in sizes if size <= rounding * is_base(shape)]


def duplicates(rig: Rig, labels: Labels) -> Iterator[Message]:
    """Controllers that do the same, so that the solve cannot tell which to use."""
    skipped = {*rig.as_is, *empty_shapes(rig)}
    shapes = [shape for shape in rig.shapes if is_base(shape) and shape.name not in skipped]
    sizes = np.array([np.linalg.norm(shape.offsets) for shape in shapes])
    order, twins, seen = np.argsort(sizes, kind="stable"), defaultdict(list), set()
    for at, one in enumerate(order):
        for other in order[at + 1 : np.searchsorted(sizes[order], (1 + _SAME) * sizes[one], "right")]:
            if one not in seen and other not in seen and _are_same(shapes[one], shapes[other]):
                twins[shapes[one].name].append(shapes[other].name)
                seen.add(other)
    groups = sorted(sorted([name, *others]) for name, others in twins.items())
    if groups:
        same = listed([" = ".join(labels[name] for name in group) for group in groups])
        copies = [name for group in groups for name in group[1:]]
        cause = f"duplicate shapes, which a solve cannot tell apart: {same}"
        advice = f"use {flags('--exclude', copies)}, or --as-is to keep both"
        yield fault("duplicate_shapes", cause, advice, {"exclude": copies}, copies)


def _are_same(one: Shape, other: Shape) -> bool:
    difference = np.linalg.norm(offsets_at(other, one.vertices) - one.offsets)
    return bool(difference <= _SAME * np.linalg.norm(one.offsets) and cosine(one, other) > 1 - _SAME**2)


def cosine(one: Shape, other: Shape) -> float:
    sizes = np.linalg.norm(one.offsets) * np.linalg.norm(other.offsets)
    return float(np.vdot(one.offsets, offsets_at(other, one.vertices)) / sizes) if sizes else 0.0


def offsets_at(shape: Shape, vertices: np.ndarray) -> np.ndarray:
    if not len(shape.vertices):
        return np.zeros((len(vertices), 3))
    if shape.vertices[-1] == len(shape.vertices) - 1 >= vertices.max(initial=0):  # it moves them all
        return shape.offsets[vertices]
    at = np.searchsorted(shape.vertices, vertices).clip(max=len(shape.vertices) - 1)
    return shape.offsets[at] * (shape.vertices[at] == vertices)[:, None]


def is_base(shape: Shape) -> bool:
    return len(shape.drivers) == 1 and len(shape.drivers[0].knots) == 2


def spread(count: int, most: int = SAMPLE) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, most)).astype(np.intp)

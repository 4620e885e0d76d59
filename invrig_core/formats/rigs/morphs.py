"""A rig from the morph targets of a scene's meshes. Targets of one name, on any of them, are one shape."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...errors import InvRigError, mendable
from ...limits import check_limit
from ...messages import Message, listed
from ...model.names import matching, suggestion
from ...model.rig import Rig
from ...model.shapes import Driver, Shape
from ..scenes import Playback, SceneMesh, joined_triangles
from ..space import Space
from .naming import Options, Sculpt, interpret, shapes_named
from .sculpted import corrections, in_place
from .target_names import distinct


@dataclass(frozen=True)
class MorphRig:
    """The rig's first shapes are the `targets`; the rest are the in-betweens that the format itself plays.

    The file has the targets in `sculpts` as whole sculpts, or out of place. `spans` has each mesh's vertices.
    """

    rig: Rig
    targets: list[str]
    sculpts: set[str]
    spans: dict[SceneMesh, slice]

    def playback(self, mesh: SceneMesh, names: Sequence[str], poses: np.ndarray) -> Playback:
        """For a mesh whose targets have these names, at poses (frames, controllers).

        Whole sculpts become corrections, since they would need weights below 0, which viewers clamp.
        """
        shapes = dict(zip(self.targets, self.rig.shapes))
        weights, corrections = np.zeros((len(poses), len(names))), {}
        for channel, name in enumerate(names):
            if name in shapes:
                weights[:, channel] = shapes[name].activation(poses)
            if name in self.sculpts:
                delta = np.zeros_like(self.rig.neutral)
                delta[shapes[name].vertices] = shapes[name].offsets
                corrections[channel] = mesh.in_own_space(delta[self.spans[mesh]]).astype("<f4")
        return Playback(weights, corrections)


def read_rig(
    meshes: Sequence[SceneMesh], names: Sequence[Sequence[str]], space: Space, path: Path, options: Options
) -> MorphRig:
    """`names` has those of each mesh's targets."""
    vertex_count = sum(mesh.vertex_count for mesh in meshes)
    check_limit(path, "vertices", vertex_count)
    targets, warnings = _included(sorted({name for own in names for name in own}), options.exclude, path)
    check_limit(path, "shapes", len(targets))
    check_limit(path, "vertices times targets", vertex_count * len(targets))
    naming = interpret(
        targets,
        options.separator,
        path,
        as_controller=options.as_controller,
        rename=options.rename,
        lenient=True,
    )
    targets = [targets[sculpt.item] for sculpt in naming.sculpts]
    neutral = _finite(np.concatenate([mesh.points() for mesh in meshes]), space, path)

    reader = _Targets(meshes, names, space, path, options.combination)
    read = [list(reader.shapes(name, sculpt)) for name, sculpt in zip(targets, naming.sculpts)]
    shapes, triangles = [own[0] for own in read], joined_triangles(meshes, path)
    as_is = shapes_named([shape.name for own in read for shape in own], options.as_is, path)
    labels = {shape.name: shape.name for shape in shapes}
    warnings += in_place(neutral, triangles, shapes, labels, "the neutral", as_is, path)
    moved = [item for item, own in enumerate(read) if shapes[item] is not own[0]]
    shapes += [inbetween for own in read for inbetween in own[1:]]
    check_limit(path, "shapes", len(shapes))
    poses = [sculpt.pose for sculpt in naming.sculpts]
    shapes, sculpts, doubts = corrections(
        shapes, poses, lambda item: reader.extent(targets[item]), options.corrective_deltas, path
    )
    warnings += [*naming.warnings, *doubts, *reader.warnings()]
    if any("" in mesh.channels for mesh in meshes):
        text = f"{path} does not name its morph targets, so they are numbered from target0."
        warnings.append(Message(text, "unnamed_targets"))
    warnings += _repeats(meshes, names, set(targets), path)

    counts = dict(zip(distinct([mesh.name for mesh in meshes]), (mesh.vertex_count for mesh in meshes)))
    rig = Rig(neutral, naming.controllers, shapes, triangles, naming.opposing)
    as_is |= naming.stated | {shape.name for shape in shapes[len(targets) :]}  # the format's own in-betweens
    rig = replace(rig, meshes=counts, warnings=tuple(warnings), as_is=frozenset(as_is))
    replaced = {targets[item] for item in (*sculpts, *moved)}
    return MorphRig(rig, targets, replaced, reader.spans)


def _included(names: list[str], exclude: Sequence[str], path: Path) -> tuple[list[str], list[Message]]:
    left_out: set[int] = set()
    warnings = []
    for pattern in exclude:
        if not (found := matching(names, pattern)):
            text = f"{path}: there is no target {pattern} to exclude{suggestion(names, pattern)}"
            if not set(pattern) & set("*?"):
                raise InvRigError(text)
            warnings.append(Message(text, "idle_pattern", option="exclude", pattern=pattern))
        left_out.update(found)
    if len(left_out) == len(names):
        raise InvRigError(f"{path}: all of its targets are excluded")
    return [name for index, name in enumerate(names) if index not in left_out], warnings


def _repeats(
    meshes: Sequence[SceneMesh], names: Sequence[Sequence[str]], included: set[str], path: Path
) -> list[Message]:
    read: dict[str, None] = {}
    for mesh, own in zip(meshes, names):
        uses = Counter(filter(None, mesh.channels))
        read |= {
            name: None for given, name in zip(mesh.channels, own) if uses[given] > 1 and name in included
        }
    text = f"{path}: targets that share a name were read, by their shapes, as {listed(list(read))}"
    return [Message(text, "repeated_names", shapes=list(read))] if read else []


def _finite(vectors: np.ndarray, space: Space, source: object) -> np.ndarray:
    if not np.isfinite(vectors).all():
        raise InvRigError(f"{source}: vertex {np.argwhere(~np.isfinite(vectors))[0, 0]} is NaN or infinite")
    return space.convert(vectors, source)


class _Targets:
    """Reads one target at a time, across the meshes."""

    def __init__(
        self,
        meshes: Sequence[SceneMesh],
        names: Sequence[Sequence[str]],
        space: Space,
        path: Path,
        combination: str,
    ) -> None:
        self._space, self._path, self._combination = space, path, combination
        self._uses: dict[str, list[tuple[SceneMesh, int]]] = defaultdict(list)
        self._vertex_count = self._offset_count = 0
        self.spans: dict[SceneMesh, slice] = {}
        self._out_of_range: list[str] = []
        for mesh, own in zip(meshes, names):
            for channel, name in enumerate(own):
                self._uses[name].append((mesh, channel))
            self.spans[mesh] = slice(self._vertex_count, self._vertex_count + mesh.vertex_count)
            self._vertex_count += mesh.vertex_count

    def extent(self, name: str) -> np.ndarray:
        """Whether each vertex is of a mesh that has the target."""
        extent = np.zeros(self._vertex_count, bool)
        for mesh, _ in self._uses[name]:
            extent[self.spans[mesh]] = True
        return extent

    def shapes(self, name: str, sculpt: Sculpt) -> Iterator[Shape]:
        """The target, then what each of its in-betweens adds to the straight line."""
        source = f"{self._path}, target {name}"
        parts = {
            mesh: {at: _finite(offsets, self._space, source) for at, offsets in mesh.offsets(channel).items()}
            for mesh, channel in self._uses[name]
        }
        weights = {weight for offsets in parts.values() for weight in offsets}
        if not all(0 <= weight <= 1 for weight in weights):
            self._out_of_range.append(name)
        full = self._delta(parts, 1.0)
        yield self._shape(sculpt.name, sculpt.drivers, full)
        places = sorted(weight for weight in weights if 1e-6 < weight < 1)
        if places and list(sculpt.pose.values()) != [1]:
            cause = f"{source}: it is named as a combination or an in-between, but has in-betweens of its own"
            raise mendable(
                "nested_inbetweens", cause, "use --as-controller or --exclude", {"as_controller": [name]}
            )
        for place in places:
            driver = Driver.tent(sculpt.drivers[0].controller, place, places)
            yield self._shape(
                f"{sculpt.name}_{100 * place:.6g}", [driver], self._delta(parts, place) - place * full
            )

    def _delta(self, parts: dict[SceneMesh, dict[float, np.ndarray]], weight: float) -> np.ndarray:
        """Each mesh goes straight between its own in-betweens, wherever the others have theirs."""
        delta = np.zeros((self._vertex_count, 3))
        for mesh, offsets in parts.items():
            knots = sorted({0.0, *(knot for knot in offsets if 0 < knot <= 1)})
            for knot in knots[1:]:
                if share := np.interp(weight, knots, [float(each == knot) for each in knots]):
                    delta[self.spans[mesh]] += share * offsets[knot]
        return delta

    def _shape(self, name: str, drivers: Sequence[Driver], delta: np.ndarray) -> Shape:
        shape = Shape.from_delta(name, drivers, delta, self._combination)
        self._offset_count += len(shape.vertices)
        check_limit(self._path, "shape offsets", self._offset_count)
        return shape

    def warnings(self) -> Iterator[Message]:
        if self._out_of_range:
            yield Message(
                f"{self._path}: weights run from 0 to 1, so the in-betweens beyond that were left out of "
                f"{listed(self._out_of_range)}.",
                "inbetween_out_of_range",
                shapes=self._out_of_range,
            )

"""A rig as artists export it: a folder with one mesh for each shape."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import InvRigError, mendable
from ...limits import check_limit
from ...messages import Message, listed
from ...model.names import folded, matching, suggestion, words_of
from ...model.rig import Rig
from ...model.shapes import Shape, unexplained
from ..meshes.loading import is_mesh, meshes_in, read_many, read_points, read_triangles
from ..reading import PathLike, as_path
from ..space import Space
from .checks import refuse_faults
from .naming import Options, Pose, Sculpt, interpret, shapes_named
from .sculpted import bare_corrections, in_place

ShapeGroups = dict[frozenset[int], list[Shape]]

_NEUTRAL = re.compile("neutral(?!i[szt])", re.IGNORECASE)
_ENDS_IN_NEUTRAL = re.compile(r"neutral[\W_]*(head|face|mesh|geo|shape|pose)?$", re.IGNORECASE)
_PART_OF_A_FACE = re.compile(
    "(?:neutral)?(lip|mouth|jaw|eye|(?:eye)?(?:lid|brow)|pupil|gaze|cheek|nose|nostril|chin|tongue|teeth|neck"
    "|throat|viseme|phoneme|smile|frown|blink|non|un)s?(?:neutral)?"
)
_AT_REST = re.compile("(base|basis|rest|default|bind)([_ ].*|pose|mesh|shape|head|face)?")


class Meshes(NamedTuple):
    neutral: Path
    shapes: list[Path]
    warnings: tuple[Message, ...]


def shape_name(path: Path) -> str:
    """The same on every system: macOS splits accents from their letters, and Linux allows any bytes."""
    return unicodedata.normalize("NFC", path.stem.encode("utf-8", "replace").decode()).strip()


def find_meshes(folder: Path, neutral: PathLike | None, exclude: Sequence[str]) -> Meshes:
    everything = paths = meshes_in(folder)
    if not paths:
        raise InvRigError(f"{folder}: there are no OBJ or PLY files in this folder")
    warnings = []
    for pattern in exclude:
        if not (matches := _matches(everything, pattern)):
            hint = suggestion([shape_name(path) for path in everything], pattern)
            text = f"{folder}: there is no mesh {pattern} to exclude{hint}"
            if not set(pattern) & set("*?"):
                raise InvRigError(text)
            warnings.append(Message(text, "idle_pattern", option="exclude", pattern=pattern))
        paths = [path for path in paths if path not in matches]
    rest = _only_neutral(folder, paths) if neutral is None else _named_neutral(folder, everything, neutral)
    shapes = [path for path in paths if path.name != rest.name or not path.samefile(rest)]
    if not shapes:
        raise InvRigError(f"{folder}: there are no shapes beside the neutral, {rest.name}")
    check_limit(folder, "shapes", len(shapes))
    return Meshes(rest, shapes, tuple(warnings))


def read_rig(meshes: Meshes, space: Space, options: Options, threads: int) -> Rig:
    folder, rest = meshes.shapes[0].parent, meshes.neutral
    as_controller = _without_suffixes(options.as_controller)
    controllers, sculpts, opposing, misnamed, stated = interpret(
        [shape_name(path) for path in meshes.shapes],
        options.separator,
        folder,
        labels=meshes.shapes,
        neutral=shape_name(rest),
        as_controller=as_controller,
        rename=dict(zip(_without_suffixes(options.rename), _without_suffixes(options.rename.values()))),
    )
    files = {sculpt.name: meshes.shapes[sculpt.item].name for sculpt in sculpts}
    as_is = shapes_named(list(files), _without_suffixes(options.as_is), folder)
    neutral, triangles = read_points(rest, space), read_triangles(rest)
    _check_finite(rest, neutral)
    shapes = list(_read_sculpts(meshes, sculpts, neutral, space, options.combination, threads))
    notes = in_place(neutral, triangles, shapes, files, rest.name, as_is, folder)
    poses = [sculpt.pose for sculpt in sculpts]
    if options.corrective_deltas:
        bare = {item for item, pose in enumerate(poses) if len(pose) > 1}
    else:
        bare = {
            item for item in bare_corrections(shapes, poses, len(neutral)) if shapes[item].name not in as_is
        }
        notes += _note_corrections(folder, [shapes[item].name for item in sorted(bare)], files)
    _subtract_parts(shapes, poses, bare, len(controllers), len(neutral))
    counts = {shape_name(rest) + rest.suffix: len(neutral)}
    warnings = (*meshes.warnings, *misnamed, *notes)
    rig = Rig(
        neutral, controllers, shapes, triangles, opposing, counts, warnings, as_is=frozenset(as_is | stated)
    )
    refuse_faults(rig, folder, files, rest.name)
    return rig


def _without_suffixes(names: Iterable[str]) -> list[str]:
    return [Path(name).stem if is_mesh(Path(name)) else name for name in names]


def _read_sculpts(
    meshes: Meshes,
    sculpts: Sequence[Sculpt],
    neutral: np.ndarray,
    space: Space,
    combination: str,
    threads: int,
) -> Iterator[Shape]:
    """Each with all of its offsets from the neutral."""
    paths, offset_count = [meshes.shapes[sculpt.item] for sculpt in sculpts], 0
    for sculpt, path, points in zip(sculpts, paths, read_many(paths, space, threads)):
        if len(points) != len(neutral):
            raise InvRigError(f"{path}: {len(points)} vertices, but {meshes.neutral.name} has {len(neutral)}")
        _check_finite(path, points)
        shape = Shape.from_delta(sculpt.name, sculpt.drivers, points - neutral, combination)
        offset_count += len(shape.vertices)
        check_limit(path.parent, "shape offsets", offset_count)
        yield shape


def _note_corrections(folder: Path, names: list[str], files: dict[str, str]) -> list[Message]:
    text = (
        f"{folder}: {listed([files[name] for name in names])}: no sculpt of its controllers' shapes, "
        "so it was read as a correction that adds to them"
    )
    return [Message(text, "bare_corrections", shapes=names)] if names else []


def _subtract_parts(
    shapes: list[Shape], poses: Sequence[Pose], bare: set[int], controller_count: int, vertex_count: int
) -> None:
    """Leaves of each sculpt only what it adds to the shapes that it contains, which come before it."""
    by_controllers: ShapeGroups = defaultdict(list)
    for item, (shape, pose) in enumerate(zip(shapes, poses)):
        if item not in bare and list(pose.values()) != [1]:
            delta = np.zeros((vertex_count, 3))
            delta[shape.vertices] = shape.offsets
            delta = _own_part(delta, pose, controller_count, by_controllers)
            shapes[item] = Shape.from_delta(shape.name, shape.drivers, delta, shape.combination)
        by_controllers[frozenset(pose)].append(shapes[item])


def _own_part(delta: np.ndarray, pose: Pose, size: int, known: ShapeGroups) -> np.ndarray:
    """A sculpt's delta, less the known shapes that its pose turns on."""
    weights = np.zeros(size)
    weights[list(pose)] = list(pose.values())
    inside = (shape for key in filter(frozenset(pose).issuperset, known) for shape in known[key])
    return unexplained(delta, weights, (shape for shape in inside if shape.activation(weights)))


def _matches(paths: Sequence[Path], pattern: str) -> list[Path]:
    """With or without the extension, and a mesh's name in front."""
    names = [shape_name(path) for path in paths]
    names += [name + path.suffix for name, path in zip(names, paths)]
    names += [name + path.suffix.lower() for name, path in zip(names, paths)]
    found, split = matching(names, pattern), [name.partition("__") for name in names]
    meshes = [first for first, joint, _ in split[: len(paths)] if joint]
    if not found and len(set(meshes)) == 1 and len(meshes) >= len(paths) - 1:
        found = matching([rest for _, _, rest in split], pattern)
    return [paths[index] for index in sorted({index % len(paths) for index in found})]


def _only_neutral(folder: Path, paths: Sequence[Path]) -> Path:
    """Not lipsNeutralize or mouth_neutral, which are shapes, unless it is a rig of a mouth alone."""
    parts = {path: set(filter(_PART_OF_A_FACE.fullmatch, words_of(shape_name(path)))) for path in paths}
    shared = set.intersection(*parts.values()) if parts else set()
    found = [path for path in paths if _NEUTRAL.search(path.stem) and parts[path] == shared]
    if any(folded(path.stem) in ("base", "basis") for path in paths):
        found = [path for path in found if _ENDS_IN_NEUTRAL.search(path.stem)]
    if len(found) == 1:
        return found[0]
    if found:
        names = ", ".join(each.name for each in found[:5])
        cause = f"{len(found)} meshes have 'neutral' in their names ({names})"
    elif shapes := [path.name for path in paths if "neutral" in folded(path.stem)]:
        cause = f"{shapes[0]} is named like a shape, and no other mesh has neutral in its name"
    else:
        cause = "no mesh has neutral in its name"
    likely = (
        path.name
        for path in paths
        if _AT_REST.fullmatch(folded(path.stem))
        or (len(paths) > 1 and all(other.stem.startswith(path.stem) for other in paths))
    )
    hint = next((f", perhaps {name}" for name in likely), "")
    raise mendable(
        "no_neutral", f"{folder}: {cause}", f"name the one with --neutral{hint}", {"neutral": None}
    )


def _named_neutral(folder: Path, paths: Sequence[Path], neutral: PathLike) -> Path:
    """A mesh of the folder, with or without its extension, or the path of one elsewhere."""
    inside = [path for path in paths if str(neutral) in (path.name, shape_name(path))]
    for path in (*inside, folder / as_path(neutral), as_path(neutral)):
        if is_mesh(path) and path.is_file():
            return path
    if len(alike := _matches(paths, str(neutral))) == 1:
        return alike[0]
    raise InvRigError(f"{folder}: there is no OBJ or PLY file {neutral} to be the neutral")


def _check_finite(path: Path, points: np.ndarray) -> None:
    if not np.isfinite(points).all():
        raise InvRigError(f"{path}: vertex {np.argwhere(~np.isfinite(points))[0, 0]} is NaN or infinite")

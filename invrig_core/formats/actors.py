"""The actor file: a .npz of plain arrays, one of which is a JSON description. Nothing is pickled."""

from __future__ import annotations

import io
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..errors import InvRigError
from ..geometry.transforms import Similarity
from ..limits import LARGEST_VALUE
from ..model.actor import Actor, Example, RigSignature
from .archives import Archive, ArchiveFormat, opened_archive
from .outputs import OutputKind, containing, write_output
from .reading import PathLike, as_path, reading

_FORMAT = ArchiveFormat("invrig actor", 2, "actor", "an actor file", "invrig calibrate")
ACTOR = OutputKind("an actor file", (".npz",), containing(rb"^PK.{28}actor\.npy"))


def save_actor(actor: Actor, path: PathLike) -> None:
    """Write what `calibrate` found as a .npz file, which `load_actor` reads back exactly."""
    with write_output(path, ACTOR, binary=True) as file:
        file.write(actor_bytes(actor))


def load_actor(path: PathLike) -> Actor:
    """Read a file that `save_actor` or `invrig calibrate` wrote."""
    path = as_path(path)
    with reading(path), path.open("rb") as file:
        return _read(file, path)


def as_actor(actor: Actor | PathLike) -> Actor:
    return actor if isinstance(actor, Actor) else load_actor(actor)


def actor_from_bytes(data: bytes, source: str = "the actor") -> Actor:
    return _read(io.BytesIO(data), Path(source))


def actor_bytes(actor: Actor) -> bytes:
    """The contents of its file."""
    description = {
        "controllers": actor.rig.controllers,
        "vertex_count": actor.rig.vertex_count,
        "point_count": actor.point_count,
        "names": actor.names,
        "openings": len(actor.openings),
        "scale": float(actor.similarity.scale),
        "examples": [{"take": example.take, "frame": example.frame} for example in actor.examples],
    }
    file, count = io.BytesIO(), len(actor.vertices)
    np.savez_compressed(
        file,
        actor=_FORMAT.described(**description),
        radii=actor.rig.radii,
        motions=actor.rig.motions,
        neutral=actor.neutral,
        vertices=actor.vertices.astype(np.int64),
        columns=actor.columns.astype(np.int64),
        mask=actor.mask,
        rotation=actor.similarity.rotation,
        shift=actor.similarity.shift,
        poses=actor.poses,
        example_weights=actor.wanted,
        example_points=np.array([each.points for each in actor.examples], np.float32).reshape(-1, count, 3),
        openings=np.array([actor.openings, *(each.openings for each in actor.examples)], np.float32),
        left_out=np.array([each.left_out for each in actor.examples], float),
    )
    return file.getvalue()


def _read(file: IO[bytes], path: Path) -> Actor:
    with opened_archive(file, path, _FORMAT) as archive:
        return _actor(archive, archive.description)


def _actor(archive: Archive, description: dict[str, Any]) -> Actor:
    controllers, names, entries = (
        tuple(description["controllers"]),
        description["names"],
        description["examples"],
    )
    count, point_count, vertex_count = (
        archive.rows("vertices"),
        description["point_count"],
        description["vertex_count"],
    )
    vertices, mask = archive.read("vertices", (count,), np.int64), archive.read("mask", (count,), float)
    columns = archive.read("columns", (count if point_count else 0,), np.int64)
    poses = archive.read("poses", (archive.rows("poses"), count, 3), np.float32, has_gaps=True)
    weights = archive.read("example_weights", (len(entries), len(controllers)), float, has_gaps=True)
    is_sound = (
        all(isinstance(name, str) for name in [*controllers, *(names or ())])
        and type(point_count) is type(vertex_count) is int
        and (names is None or len(names) == count)
        and (len(poses) > 0 if point_count else count == vertex_count)
        and -1 <= vertices.min() <= vertices.max() < vertex_count
        and ((columns >= 0) & (columns < point_count)).all()
        and mask.min() >= 0 < mask.max()
        and not ((weights < 0) | (weights > 1)).any()
        and 1 / LARGEST_VALUE < description["scale"] < LARGEST_VALUE
    )
    if not is_sound:
        raise InvRigError("it is damaged: its numbers do not go together")
    points = archive.read("example_points", (len(entries), count, 3), np.float32, has_gaps=True)
    left_out = archive.read("left_out", (len(entries),), float, has_gaps=True).tolist()
    openings = np.empty((1 + len(entries), 0), np.float32)
    if description["version"] > 1:
        openings = archive.read("openings", (len(openings), description["openings"]), np.float32)
    radii = archive.read("radii", (archive.rows("radii"),), float)
    rotation, shift = archive.read("rotation", (3, 3), float), archive.read("shift", (3,), float)
    return Actor(
        RigSignature(controllers, vertex_count, radii, archive.read("motions", (len(controllers),), float)),
        archive.read("neutral", (count, 3), float),
        vertices,
        mask,
        Similarity(description["scale"], rotation, shift),
        poses,
        columns,
        point_count,
        None if names is None else tuple(names),
        tuple(
            Example(str(entry["take"]), int(entry["frame"]), *arrays)
            for entry, *arrays in zip(entries, weights, points, left_out, openings[1:])
        ),
        source=str(archive.path),
        openings=openings[0],
    )

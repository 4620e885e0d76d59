"""Small files for the tests, written without the code that they test."""

import io
import struct

import numpy as np
import pytest

from invrig_core import Driver, InvRigError, Rig, Settings, Shape, Solution, load_scans

POINTS = np.array([[0, 0, 0], [1.5, 0, -0.25], [1.5, 2, 0], [0, 2, 10.125], [-3, 0.5, 7]])
FACES = [[0, 1, 2, 3], [0, 3, 4]]
TRIANGLES = [[0, 1, 2], [0, 2, 3], [0, 3, 4]]


def obj_text(points=POINTS, faces=FACES, number="{:.6f}"):
    lines = ["v " + " ".join(map(number.format, point)) for point in np.asarray(points).tolist()]
    lines += ["f " + " ".join(str(corner + 1) for corner in face) for face in faces]
    return "\n".join(lines) + "\n"


def ply_bytes(form="ascii", points=POINTS, faces=FACES):
    """With a colour ahead of the coordinates, and a flag behind the corners."""
    header = (
        f"ply\nformat {form} 1.0\ncomment a toy\nelement vertex {len(points)}\nproperty uchar red\n"
        f"property float x\nproperty float y\nproperty double z\nelement face {len(faces)}\n"
        "property list uchar int vertex_indices\nproperty short flag\nend_header\n"
    )
    rows = [("Bffd", [255, *point]) for point in points.tolist()]
    rows += [(f"B{len(face)}ih", [len(face), *face, 7]) for face in faces]
    if form == "ascii":
        return (header + "".join(" ".join(map(str, row)) + "\n" for _, row in rows)).encode()
    order = ">" if "big" in form else "<"
    return header.encode() + b"".join(struct.pack(order + layout, *row) for layout, row in rows)


def pc2_bytes(meshes, first=1.0, step=1.0):
    header = b"POINTCACHE2\0" + struct.pack("<iiffi", 1, meshes.shape[1], first, step, len(meshes))
    return header + meshes.astype("<f4").tobytes()


def npy_bytes(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def take(frames):
    return POINTS + np.arange(frames)[:, None, None]


def toy_rig():
    """Has all that a rig file keeps. The version 1 sample was saved from it, so it must not change."""
    shapes = [
        Shape("jaw", [Driver(0)], [1, 3], [[0, -1, 0], [0.1, -2, 0.3]]),
        Shape("jaw_50", [Driver(0, (0, 0.5, 1), (0, 1, 0))], [3], [[0, 0, 0.25]]),
        Shape("=left", [Driver(1, (0, 0.2, 1), (0, 0.7, 1))], [0, 1, 2, 3, 4], POINTS / 3),
        Shape("empty", [Driver(2)], [], np.empty((0, 3))),
        Shape("both", [Driver(0), Driver(1)], [4], [[1, 1, 1]], "minimum"),
    ]
    return Rig(POINTS, ["jaw", "=left", "höger"], shapes, TRIANGLES, [(1, 2)])


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def read_take(path, **options):
    """All the frames, with NaN left in."""
    scans = load_scans(path, **options)
    return np.array(list(scans.read(range(len(scans)))))


def assert_refused(read, path, cause, named=None):
    with pytest.raises(InvRigError, match=cause) as caught:
        read(path)
    assert (named or path.name) in str(caught.value)
    assert len(str(caught.value).splitlines()) == 1


def stl_bytes(points=POINTS, triangles=TRIANGLES, header=b""):
    facets = [struct.pack("<12fH", 0, 0, 1, *points[corners].ravel(), 0) for corners in triangles]
    return header.ljust(80) + struct.pack("<I", len(facets)) + b"".join(facets)


def stl_text(points=POINTS, triangles=TRIANGLES):
    lines = ["solid a toy"]
    for corners in triangles:
        vertices = ["    vertex {:e} {:e} {:e}".format(*point) for point in points[corners]]
        lines += ["facet normal 0 0 1", "  outer loop", *vertices, "  endloop", "endfacet"]
    return "\n".join([*lines, "endsolid a toy\n"])


def deltas(*names, seed=0):
    """Offsets of POINTS for each name, which float32 holds exactly."""
    rng = np.random.default_rng(seed)
    return {name: rng.integers(-64, 64, POINTS.shape) / 64 for name in names}


def solution_of(rig, weights, frames=None):
    """As if a solve had found these weights."""
    frames = np.arange(1, len(weights) + 1) if frames is None else np.array(frames)
    return Solution(
        rig.controllers, Settings(), frames, np.array(weights, float), *np.zeros((5, len(frames)))
    )

"""Damaged files from seeds, and the rule that readers keep: a sound result, or one line naming the file."""

import importlib.util
import io
import json
import re
import warnings
import zipfile

import numpy as np

from invrig_core import InvRigError, load_rig, load_scans, save_rig
from invrig_core.formats.marker_map import load_marker_map
from invrig_core.formats.masks import load_mask
from invrig_core.formats.meshes import loading as meshes
from invrig_core.formats.tables import read_weights

from .samples import POINTS, npy_bytes, obj_text, pc2_bytes, ply_bytes, take, toy_rig, write
from .tracks import samples as track_samples

WORDS = (
    b"0 -1 1 3 255 65536 2147483647 2147483648 -2147483649 18446744073709551616 19999999 1e300 -1e300 1e999 "
    b"1e-320 nan inf - . 1.2.3 1,5 1_0 0x10 1e 50% v f # \\ / // \" ' , ; sep=; frame list double uint64 "
    b"element property end_header vertex face True None () [] {} '|O' '<U9' '<f2' '>f8' '<f16' '|b1'"
).split()
WORDS += [b"", b"\n", b"\r", b"\t", b"\0", b"\\\n", b"\xff\xfe", b"\xef\xbb\xbf", b"9" * 5000, b"(" * 300]
BINARY = list(map(bytes.fromhex, ["ffffff7f", "ffffffff", "00000080", "00000000", "0100807f", "ffff7f7f"]))
VALUES = [-1, 0, 2, 0.5, 2**31, 10**30, 10**400, 1e300, np.nan, np.inf]
VALUES += [None, True, "", "a\nb", "\ud800", [], {}, [[]]]


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def mutate(rng, data):
    for _ in range(rng.geometric(0.5)):
        at = int(rng.integers(len(data) + 1))
        end = at + int(rng.geometric(0.1))
        kind = rng.integers(8)
        if kind == 0:
            data = data[:at]
        elif kind == 1:
            data = data[:at] + data[end:]
        elif kind == 2:
            # Long runs show up any step whose time grows faster than the file.
            times = 20_000 if rng.random() < 0.02 and len(data) < 10_000 else int(rng.integers(2, 50))
            data = data[:at] + data[at:end] * times + data[end:]
        elif kind == 3:
            data = data[:at] + rng.bytes(1) + data[at + 1 :]
        elif kind == 4:
            data = data[: at // 4 * 4] + pick(rng, BINARY) + data[at // 4 * 4 + 4 :]
        elif kind == 5:
            data = data[:at] + pick(rng, WORDS) + data[at:]
        elif words := list(re.finditer(rb"[\w.<-]+", data[:4096])):
            word = pick(rng, words)
            data = data[: word.start()] + pick(rng, WORDS) + data[word.end() :]
    return data


def mutate_json(rng, value):
    if not isinstance(value, (list, dict)) or not value or rng.random() < 0.1:
        return pick(rng, VALUES)
    key = pick(rng, list(value) if isinstance(value, dict) else range(len(value)))
    if rng.random() < 0.1:
        del value[key]
    else:
        value[key] = mutate_json(rng, value[key])
    return value


def mutate_archive(rng, data):
    """Mostly inside one member, with a good checksum, so that the damage gets past the zip layer."""
    if rng.random() < 0.25:
        return mutate(rng, data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    if rng.random() < 0.5:
        description = json.loads(np.load(io.BytesIO(members["description.npy"])).tobytes())
        text = json.dumps(mutate_json(rng, description)).encode()
        members["description.npy"] = npy_bytes(np.frombuffer(text, np.uint8))
    else:
        name = pick(rng, list(members))
        members[name] = mutate(rng, members[name])
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", pick(rng, [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])) as archive:
        for name, member in members.items():
            archive.writestr(zipfile.ZipInfo(name), member, archive.compression)
    return mutate(rng, packed.getvalue()) if rng.random() < 0.1 else packed.getvalue()


def rig_bytes(folder):
    save_rig(toy_rig(), folder / "seed.npz")
    return (folder / "seed.npz").read_bytes()


def check_scans(path):
    scans = load_scans(path)
    for points in scans.read(range(len(scans))):
        assert points.shape[1:] == (3,)
        assert not (np.abs(points[np.isfinite(points)]) > 1e9).any()


def check_mesh(path):
    check_scans(path)
    triangles = meshes.read_triangles(path)
    assert triangles.shape[1:] == (3,)
    assert ((triangles >= 0) & (triangles < len(next(load_scans(path).read([0]))))).all()


def check_weights(path):
    frames, controllers, weights = read_weights(path)
    assert weights.shape == (len(frames), len(set(controllers)))
    assert (np.diff(frames) > 0).all()
    assert (np.abs(weights) <= 1e9).all()


def check_mask(path):
    mask = load_mask(path, len(POINTS))
    assert mask.shape == (len(POINTS),)
    assert 0 <= mask.min() <= mask.max() <= 1e9


def check_map(path):
    assert all(name and 0 <= vertex < 2**31 for name, vertex in load_marker_map(path).items())


def check_rig(path):
    rig = load_rig(path)
    assert np.isfinite(np.square(rig.evaluate(np.full(len(rig.controllers), 0.5))).sum())
    save_rig(rig, path)
    assert load_rig(path).controllers == rig.controllers


def targets(folder):
    """By name: the suffix, the seed files, how they are damaged, and the check."""
    rich = (
        "# toy\no a\n" + obj_text(faces=[]) + "vt 0 1\nvn 0 0 1\nf 1/1/1 2/1/1 \\\n-1/1/1\nv 1e-3 2 3 1 1 1\n"
    )
    objs = [
        obj_text().encode(),
        obj_text(POINTS / 7, number="{!r}").encode(),
        rich.encode(),
        rich.encode("utf-16"),
    ]
    forms = ("ascii", "binary_little_endian", "binary_big_endian")
    plys = [
        ply_bytes(form, faces=faces)
        for form in forms
        for faces in ([[0, 1, 2]] * 2, [[0, 1, 2, 3], [0, 3, 4]])
    ]
    arrays = [
        npy_bytes(take(3)),
        npy_bytes(np.asfortranarray(take(3), "f4")),
        npy_bytes(POINTS.astype(">i2")),
    ]
    tables = [
        b"frame,a,'=b\n1,0.5,0\n2,1,1e-05\n",
        b'sep=;\r\nframe;"a;";b\r\n1.001;0,5;0\r\n;;\r\n2;1;25%\r\n',
    ]
    masks = [b"1\n0.5\n0\n1\n1\n", b"index,weight\n0,1\n3,0.5\n", b"1\n0,5\n0\n1\n1\n", b"0 1 # lip\n2 1\n"]
    tracks = [track_samples.wide(), track_samples.long(), track_samples.vicon(), track_samples.motive()]
    maps = [b"marker,vertex\nChin,12\nBrow,7\n", b"a;1\r\nb;head.vtx[2]\r\n"]
    optional = {}
    if importlib.util.find_spec("c3d"):
        optional["c3d"] = (".c3d", list(map(track_samples.c3d_bytes, (-1.0, 0.25))), mutate, check_scans)
    return {
        **optional,
        "tracks": (".csv", [text.encode() for text in tracks], mutate, check_scans),
        "trc": (".trc", [track_samples.trc().encode()], mutate, check_scans),
        "map": (".csv", maps, mutate, check_map),
        "obj": (".obj", objs, mutate, check_mesh),
        "ply": (".ply", plys, mutate, check_mesh),
        "pc2": (".pc2", [pc2_bytes(take(1)), pc2_bytes(take(3), 10, 0.5)], mutate, check_scans),
        "npy": (".npy", arrays, mutate, check_scans),
        "weights": (".csv", tables, mutate, check_weights),
        "mask": (".txt", masks, mutate, check_mask),
        "mask_npy": (".npy", [npy_bytes(np.ones(len(POINTS)))], mutate, check_mask),
        "rig": (".npz", [rig_bytes(folder)], mutate_archive, check_rig),
    }


def try_seed(folder, target, seed):
    """Whether the damaged file was read. Raises if the reader breaks the rule, or warns."""
    suffix, seeds, damage, check = target
    rng = np.random.default_rng(seed)
    path = write(folder / f"damaged{suffix}", damage(rng, pick(rng, seeds)))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            check(path)
    except InvRigError as error:
        message = str(error).replace(str(path), "FILE")
        assert message.startswith("FILE") and message.isprintable() and len(message) < 400, message
        assert not isinstance(error.__cause__, MemoryError)
        return False
    return True

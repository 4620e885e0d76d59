"""Damaged files from seeds, and the rule that readers keep: a sound result, or one line naming the file."""

import importlib.util
import io
import json
import re
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from invrig_core import (
    InvRigError,
    load_preset,
    load_rig,
    load_scans,
    save_preset,
    save_rig,
)
from invrig_core.formats.marker_map import load_marker_map
from invrig_core.formats.masks import load_mask
from invrig_core.formats.meshes import loading as meshes
from invrig_core.formats.rigs.animated import save_animated
from invrig_core.formats.tables import read_weights

from .gltf import samples as gltf_samples
from .samples import (
    POINTS,
    deltas,
    npy_bytes,
    obj_text,
    pc2_bytes,
    ply_bytes,
    solution_of,
    stl_bytes,
    stl_text,
    take,
    toy_rig,
    write,
)
from .tracks import samples as track_samples
from .usd import samples as usd_samples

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


def mutate_record(rng, data):
    """Mostly one value of the JSON, so that the damage gets past its parser."""
    return (
        mutate(rng, data) if rng.random() < 0.25 else json.dumps(mutate_json(rng, json.loads(data))).encode()
    )


def mutate_glb(rng, data):
    if rng.random() < 0.2:
        return mutate(rng, data)
    end = 20 + int.from_bytes(data[12:16], "little")
    record, buffer = json.loads(data[20:end]), data[end + 8 :]
    if rng.random() < 0.7:
        return gltf_samples.glb_bytes(mutate_json(rng, record), buffer)
    return gltf_samples.glb_bytes(record, mutate(rng, buffer).ljust(len(buffer), b"\0"))


def mutate_usda(rng, data):
    """Only the numbers and the lines, since the syntax is for USD's own parser."""
    for _ in range(rng.geometric(0.6)):
        is_line = rng.random() < 0.3
        found = pick(rng, list(re.finditer(rb".* = [^{\n]*\n" if is_line else rb"(?<=[ (\[])-?[\d.]+", data)))
        new = b"" if is_line else pick(rng, [*WORDS[:8], b"0.5", b"1e30", b"1e-30", b"nan", b"inf", b"1, 1"])
        data = data[: found.start()] + new + data[found.end() :]
    return data


def gltf_seeds():
    targets = deltas("a", "b", "a__b", "a_50")
    packed = gltf_samples.Gltf()
    first = packed.primitive([targets["a"]], store=packed.sparse, corners=None, mode=5)
    first["attributes"]["POSITION"] = packed.accessor(4 * POINTS, "int16", 1, normalized=True)
    body = packed.node(name="body", rotation=[0, 0.6, 0, 0.8], scale=[1, 2, 3])
    packed.mesh("face", {"a": None}, [first, packed.primitive([targets["b"]])], parent=body, weights=[0.5])
    packed.mesh("teeth", targets, matrix=np.eye(4).ravel().tolist())
    packed.json.update(images=[{"uri": "skin.png"}], extensionsRequired=["KHR_mesh_quantization"])
    return [packed, gltf_samples.skinned_face(targets)]


def usd_seeds():
    a, b, half = deltas(*range(3)).values()
    shapes = {"a": (a, {0.5: half}), "b": (b[:2], {}, [4, 1]), "a__b": a + b}
    take = 'uniform token[] blendShapes = ["a"]\nfloat[] blendShapeWeights.timeSamples = {1: [0], 2: [1]}'
    skinned = usd_samples.under_skeleton(
        usd_samples.mesh(shapes, more=usd_samples.SKINNED), usd_samples.NODDING + take
    )
    bodies = [skinned, usd_samples.mesh(shapes, more=usd_samples.TURNED)]
    metadata = ("metersPerUnit = 0.01", "framesPerSecond = 30", "timeCodesPerSecond = 30")
    return [usd_samples.stage_text(body, *metadata).encode() for body in bodies]


def rig_bytes(folder):
    save_rig(toy_rig(), folder / "seed.npz")
    return (folder / "seed.npz").read_bytes()


def check_scans(path):
    scans = load_scans(path)
    for points in scans.read(range(len(scans))):
        assert points.shape[1:] == (3,)
        assert not (np.abs(points[np.isfinite(points)]) > 1e9 * scans.cm_per_unit).any()


def check_mesh(path):
    check_scans(path)
    triangles = meshes.read_triangles(path)
    assert triangles.shape[1:] == (3,)
    assert ((triangles >= 0) & (triangles < len(next(load_scans(path).read([0]))))).all()


def check_weights(path, fps=None):
    frames, controllers, weights = read_weights(path, fps)[:3]
    assert weights.shape == (len(frames), len(set(controllers)))
    assert (np.diff(frames) > 0).all()
    assert (np.abs(weights) <= 1e9).all()


def check_capture(path):
    check_weights(path)
    check_weights(path, 24)


def check_preset(path):
    preset = load_preset(path)
    save_preset(path, preset)
    assert load_preset(path).settings == preset.settings


def check_scene(path):
    """As scans, as a rig, and as the animated copy of that."""
    with suppress(InvRigError):
        check_scans(path)
    rig = load_rig(path)
    weights = np.full((2, len(rig.controllers)), 0.5)
    assert np.isfinite(np.square(rig.evaluate(weights)).sum())
    save_animated(solution_of(rig, weights), path, path.with_stem("copy"))
    assert load_rig(path.with_stem("copy")).controllers == rig.controllers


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
        npy_bytes(take(3).reshape(3, -1)),
        npy_bytes(POINTS.astype(">i2")),
    ]
    tables = [
        b"frame,a,'=b\n1,0.5,0\n2,1,1e-05\n",
        b'sep=;\r\nframe;"a;";b\r\n1.001;0,5;0\r\n;;\r\n2;1;25%\r\n',
    ]
    masks = [b"1\n0.5\n0\n1\n1\n", b"index,weight\n0,1\n3,0.5\n", b"1\n0,5\n0\n1\n1\n", b"0 1 # lip\n2 1\n"]
    tracks = [track_samples.wide(), track_samples.long(), track_samples.vicon(), track_samples.motive()]
    maps = [b"marker,vertex\nChin,12\nBrow,7\n", b"a;1\r\nb;head.vtx[2]\r\n"]
    captures = [
        b"Timecode,BlendshapeCount,JawOpen,HeadYaw\n10:59:59:59.250,2,0.2,-0.1\n11:00:00:00.250,2,0.3,0\n",
        b"Timecode,BlendShapeCount,JawOpen\n00:00:59;28,1,0.2\n00:00:59;29,0\n00:01:00;02,1,0.3\n",
        b",timeCode,blendShapes.JawOpen,blendShapes.EyeBlinkLeft\n0,0.0,0.2,0.1\n1,0.0333,0.3,0.1\n",
    ]
    export = {
        "exportFps": 30,
        "numPoses": 2,
        "numFrames": 2,
        "facsNames": ["a", "b"],
        "weightMat": [[0, 1], [0.5, 0]],
    }
    preset = Path(__file__).with_name("preset_version_1.json").read_bytes()
    optional = {}
    if importlib.util.find_spec("pxr"):
        optional["usd"] = (".usda", usd_seeds(), mutate_usda, check_scene)
    if importlib.util.find_spec("c3d"):
        optional["c3d"] = (".c3d", list(map(track_samples.c3d_bytes, (-1.0, 0.25))), mutate, check_scans)
    return {
        **optional,
        "tracks": (".csv", [text.encode() for text in tracks], mutate, check_scans),
        "trc": (".trc", [track_samples.trc().encode()], mutate, check_scans),
        "map": (".csv", maps, mutate, check_map),
        "obj": (".obj", objs, mutate, check_mesh),
        "ply": (".ply", plys, mutate, check_mesh),
        "stl": (".stl", [stl_bytes(), stl_bytes(header=b"solid"), stl_text().encode()], mutate, check_mesh),
        "glb": (".glb", [seed.binary() for seed in gltf_seeds()], mutate_glb, check_scene),
        "gltf": (".gltf", [seed.text() for seed in gltf_seeds()], mutate_record, check_mesh),
        "pc2": (".pc2", [pc2_bytes(take(1)), pc2_bytes(take(3), 10, 0.5)], mutate, check_scans),
        "npy": (".npy", arrays, mutate, check_scans),
        "weights": (".csv", tables, mutate, check_weights),
        "capture": (".csv", captures, mutate, check_capture),
        "audio2face": (".json", [json.dumps(export).encode()], mutate_record, check_capture),
        "preset": (".json", [preset], mutate_record, check_preset),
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

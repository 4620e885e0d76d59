"""Our OBJ reader against a plain loop over lines and np.loadtxt, on the same files in one run.

    python -m benchmarks.parsing [FRAMES]

The scans are simulated: Aura posed by a take, with noise. Without Aura they are random points.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from invrig_core import load_rig, load_scans, save_rig
from invrig_core.formats.scans.pc2 import write_pc2
from tests import shared_data

from .measuring import best_times

STYLES = {
    "6 decimals (Maya, Blender)": "v %.6f %.6f %.6f",
    "9 digits (Houdini)": "v %.9g %.9g %.9g",
    "with colours, CRLF": "v %.6f %.6f %.6f 0.500000 0.250000 0.125000\r",
    "17 digits (Python's repr)": "v %.17g %.17g %.17g",
    "exponents": "v %e %e %e",
}


def line_loop(path):
    with path.open(encoding="utf-8") as file:
        return np.array([[float(x) for x in line.split()[1:4]] for line in file if line.startswith("v ")])


def loadtxt(path, vertex_count):
    """At its best: told how many vertices there are, so that it never sees a face."""
    return np.loadtxt(path, usecols=(1, 2, 3), max_rows=vertex_count, encoding="utf-8")


def drain(meshes):
    for _ in meshes:
        pass


def write_sequence(folder, meshes, quads, line):
    folder.mkdir()
    faces = "f %d %d %d %d\n" * len(quads) % tuple(quads.ravel() + 1)
    for frame, mesh in enumerate(meshes, start=1001):
        text = (line + "\n") * len(mesh) % tuple(mesh.ravel().tolist()) + faces
        (folder / f"scan.{frame}.obj").write_bytes(text.encode())
    return sorted(folder.iterdir())


def compare_readers(folder, style, meshes, quads):
    files = write_sequence(folder, meshes, quads, STYLES[style])
    if not all(np.array_equal(ours, line_loop(file)) for ours, file in zip(load_scans(folder), files)):
        raise SystemExit(f"{style}: our reader differs from float()")
    ours, loop, numpy = best_times(
        lambda: drain(load_scans(folder)),
        lambda: drain(map(line_loop, files)),
        lambda: drain(loadtxt(file, meshes.shape[1]) for file in files),
    )
    print(f"| {style} | {1000 * ours / len(files):.2f} | {loop / ours:.1f}× | {numpy / ours:.1f}× |")


def compare_caches(folder, meshes):
    write_pc2(folder / "take.pc2", meshes, len(meshes), 1001)
    scans = load_scans(folder / "take.pc2")
    ours, raw = best_times(lambda: drain(scans.read(range(len(scans)))), (folder / "take.pc2").read_bytes)
    print(f"\nPC2: {1000 * ours / len(scans):.3f} ms a frame, {ours / raw:.1f} times a bare read of the file")


def compare_rigs(folder, aura):
    aura.write_rig(folder / "rig")
    save_rig(load_rig(folder / "rig"), folder / "rig.npz")
    ours, stored, loop = best_times(
        lambda: load_rig(folder / "rig"),
        lambda: load_rig(folder / "rig.npz"),
        lambda: drain(map(line_loop, (folder / "rig").iterdir())),
        rounds=3,
    )
    print(f"Aura's folder: {ours:.2f} s, and {stored:.2f} s as .npz")
    print(f"A line loop takes {loop / ours:.1f} times as long only to read its vertices")


def main(frames=40):
    aura = shared_data.aura() if (shared_data.DATA / "aura").exists() else None
    if aura:
        meshes, quads = aura.noisy(aura.evaluate(aura.take()[:frames])), aura.QUADS
    else:
        rng = np.random.default_rng(0)
        meshes, quads = rng.normal(0, 8, (frames, 6000, 3)), rng.integers(0, 6000, (6000, 4))
    print(f"{frames} OBJ files of {meshes.shape[1]} vertices, with faces, on one thread\n")
    print("| Numbers | Ours, ms a file | Against a line loop | Against np.loadtxt |")
    print("|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for index, style in enumerate(STYLES):
            compare_readers(Path(scratch, str(index)), style, meshes, quads)
        compare_caches(Path(scratch), meshes)
        if aura:
            compare_rigs(Path(scratch), aura)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

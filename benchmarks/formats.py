"""Solving Aura from each cache format, and from other units and another up axis, on one thread.

    python -m benchmarks.formats

The scans are simulated: Aura posed by a speech take, with noise. Error is against the true meshes, at
λ = 0.5. It needs the extras `test`, `alembic` and `usd`.
"""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from pxr import Usd, UsdGeom, Vt

from invrig_core import load_scans, solve
from invrig_core.formats.scans.pc2 import write_pc2
from tests.core.formats.scans.test_alembic import Archive
from tests.core.rigs import error_mm
from tests.shared_data import aura, aura_rig

from .measuring import best_times, one_thread, table

FRAMES = 250


def write_usd(path, meshes):
    stage = Usd.Stage.CreateNew(str(path))
    points = UsdGeom.Mesh.Define(stage, "/face").CreatePointsAttr()
    for frame, mesh in enumerate(meshes, start=1):
        points.Set(Vt.Vec3fArray.FromNumpy(mesh), frame)
    stage.Save()


def loaders(folder, meshes):
    write_pc2(folder / "cm.pc2", meshes, len(meshes), 1)
    write_pc2(folder / "mm.pc2", meshes[:, :, [0, 2, 1]] * [10, -10, 10], len(meshes), 1)
    write_usd(folder / "take.usdc", meshes)
    with Archive(folder / "take.abc") as archive:
        archive.mesh("face", meshes)
    return {
        "In memory": lambda: meshes,
        "PC2": partial(load_scans, folder / "cm.pc2"),
        "PC2, `--scan-units mm --scan-up z`": partial(load_scans, folder / "mm.pc2", units="mm", up="z"),
        "Alembic": partial(load_scans, folder / "take.abc"),
        "USD": partial(load_scans, folder / "take.usdc"),
    }


def solve_from(load):
    return solve(aura_rig(), load(), lam=0.5).weights


def main():
    clean = aura().evaluate(aura().take()[:FRAMES])
    with tempfile.TemporaryDirectory() as name, one_thread():
        sources = loaders(Path(name), aura().noisy(clean).astype(np.float32))
        jobs = [partial(solve_from, load) for load in sources.values()]
        errors, seconds = [error_mm(aura_rig(), job(), clean).mean() for job in jobs], best_times(*jobs)
    rows = zip(sources, (f"{error:.3f}" for error in errors), (f"{t:.1f}" for t in seconds / seconds[0]))
    table([f"Aura, {FRAMES} frames", "Error (mm)", "Times the time"], *rows)


if __name__ == "__main__":
    main()

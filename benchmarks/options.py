"""What each option for real scans gains and costs on Aura, on one thread.

    python -m benchmarks.options

The scans are simulated: Aura posed by a speech take, with noise and with the fault that the option is for.
Error is against the true meshes, at λ = 0.5.
"""

import time
from dataclasses import replace
from functools import partial

import numpy as np

from invrig_core import solve
from invrig_core.model.scans import ArrayScans
from tests.core.rigs import blips, error_mm, roughness
from tests.shared_data import aura, aura_rig

from .measuring import best_times, one_thread, table, timed

FRAMES, CLOUDS = 1000, 60
OPPOSING = "*Left*=*Right*,eyesLookUp*=eyesLookDown*"


def cases(rig, noisy):
    """A name, the scans, and the options. Each is made when its turn comes, to save memory."""
    rng, (x, y, z) = np.random.default_rng(0), rig.neutral.T
    cheek = ((x - 4) ** 2 + (y + 3) ** 2 < 4) & (z > 0)
    identity = 0.3 * np.sin(rig.neutral[:, ::-1] / 4)
    yield "`--align`; 20° and 5 cm of motion", aura().moving_head(noisy), {"align": True}
    yield "`--smooth auto`", noisy, {"smooth": "auto"}
    yield "`--mask`; a cheek 5 mm off", noisy + 0.5 * cheek[:, None], {"mask": ~cheek}
    missing = cheek | (rng.random(noisy.shape[:2]) < 0.05)
    yield "`--holes`; a cheek and 5% missing", np.where(missing[..., None], np.nan, noisy), {"holes": True}
    wild = rng.normal(0, 2, noisy.shape) * (rng.random((*noisy.shape[:2], 1)) < 0.02)
    yield "`--robust`; 2% of vertices 2 cm off", noisy + wild, {"robust": True}
    yield "`--actor-neutral`; a face 3 mm off", noisy + identity, {"actor_neutral": rig.neutral + identity}
    yield "`--leave-out`, `--hold`; cheeks", noisy, {"leave_out": "cheekPuff*", "hold": "cheekSuck*=0.1"}
    yield "`--tie-sides`; the take is lopsided", noisy, {"tie_sides": True}
    yield "`--oppose`; six pairs", noisy, {"oppose": OPPOSING}
    yield "`--refit`", noisy, {"refit": True}
    together = {"align": True, "smooth": "auto", "mask": ~cheek, "oppose": OPPOSING}
    yield "Align, smooth, mask and oppose", aura().moving_head(noisy + 0.5 * cheek[:, None]), together


def registered(rig, clean):
    noisy, run = aura().noisy(clean), partial(solve, rig, lam=0.5)
    plain = run(noisy).weights
    rows = [["None", f"{error_mm(rig, plain, clean).mean():.3f}", "", 1, 1]]
    for name, scans, options in cases(rig, noisy):
        weights = run(scans, **options).weights
        without = (
            "refused" if "holes" in options else f"{error_mm(rig, run(scans).weights, clean).mean():.3f}"
        )
        seconds = best_times(partial(run, scans, **options), partial(run, noisy), rounds=2)
        calmer, error = roughness(plain) / roughness(weights), error_mm(rig, weights, clean).mean()
        rows.append([name, f"{error:.3f}", without, f"{calmer:.1f}", f"{seconds[0] / seconds[1]:.1f}"])
    table(["Option and scans", "Error (mm)", "Without it", "Times calmer", "Times the time"], *rows)


def flicker(rig, truth, clean):
    counts = (blips(solve(rig, aura().noisy(clean), smooth=smooth).weights) for smooth in (0, "auto"))
    header = [f"{len(truth)} frames, λ auto", "Unsmoothed", "`--smooth auto`", "In the truth"]
    table(header, ["Times that a controller is on for one frame", *counts, blips(truth)])


def surfaces(rig, clean):
    rows = []
    for name, meshes, align in (
        ("Still", clean, False),
        ("Moving, `--align`", aura().moving_head(clean), True),
    ):
        clouds = Timed([aura().unregistered(mesh, seed) for seed, mesh in enumerate(meshes)])
        solution = solve(rig, clouds, lam=0.05, match="surface", align=align)
        first, *tracked = np.diff([*clouds.first_reads.values(), time.perf_counter()])
        errors, times = error_mm(rig, solution.weights, clean), (np.median(tracked), np.mean(tracked), first)
        rows.append([name, *(f"{each:.3f}" for each in (errors.mean(), errors.max(), *times))])
    header = ["Error (mm)", "Worst frame", "s a tracked frame, median", "Mean", "s for the first frame"]
    table([f"`--match surface`, {CLOUDS} clouds, λ = 0.05", *header], *rows)


class Timed(ArrayScans):
    def __init__(self, clouds):
        super().__init__(clouds)
        self.first_reads = {}

    def _read(self, item):
        self.first_reads.setdefault(item, time.perf_counter())
        return super()._read(item)


def minimum(rig, weights):
    rig = replace(rig, shapes=[replace(shape, combination="minimum") for shape in rig.shapes])
    scans = rig.evaluate(weights)
    solution, seconds = timed(solve, rig, scans, lam=0)
    errors = f"{solution.rms_mm.mean():.4f}", f"{solution.rms_mm.max():.3f}"
    table(
        ["Clean scans, λ = 0", "Error (mm)", "Worst frame", "ms a frame"],
        ["Aura with minimum correctives", *errors, f"{1e3 * seconds / len(scans):.1f}"],
    )


def main():
    weights = aura().take()[:FRAMES]
    clean = aura().evaluate(weights)
    with one_thread():
        registered(aura_rig(), clean)
        flicker(aura_rig(), weights[:200], clean[:200])
        surfaces(aura_rig(), clean[:CLOUDS])
        minimum(aura_rig(), weights)


if __name__ == "__main__":
    main()

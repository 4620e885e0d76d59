"""How fast a solve is, as ratios within one run: `python -m benchmarks.speed [aura] [board] [calls] [cores]`.

The scans are simulated, with noise: Aura posed by a speech take, and the board rig by waves. The unit is one
product of Aura's scans with its shapes, for each frame. Times are the CPU's on one thread, but for `cores`,
which needs an idle machine.
"""

import sys
import time
from dataclasses import replace
from functools import cache, partial

import numpy as np

from invrig_core import measure_rig, solve
from invrig_core.cores import available_cores
from invrig_core.settings import FIXED_DEFAULTS
from tests.shared_data import aura, aura_rig

from .baseline import GaussNewton
from .board_rig import BoardRig
from .joints import errors_mm
from .measuring import Metered, best_times, one_thread, table
from .scene_reads import calls_to_read_aura

FRAMES, SHORT_TAKE, LAM = 1000, 200, 2.5


@cache
def takes():
    """The truth; noisy scans of it; and those with a moving head, and 1% of the vertices 2 cm off."""
    clean, rng = aura().evaluate(aura().take()[:FRAMES]), np.random.default_rng(0)
    noisy = aura().noisy(clean)
    strays = rng.normal(0, 2, noisy.shape) * (rng.random((*noisy.shape[:2], 1)) < 0.01)
    return clean, noisy, aura().moving_head(noisy) + strays


def product():
    return takes()[1].reshape(FRAMES, -1) @ aura().DELTAS.reshape(len(aura().SHAPES), -1).T


def cpu_times(*jobs):
    with one_thread():
        return best_times(*jobs, rounds=3, clock=time.process_time)


def on_aura():
    rig, (clean, noisy, wild) = aura_rig(), takes()
    jobs = [
        partial(GaussNewton(rig).solve, noisy, LAM),
        lambda: solve(rig, noisy, lam=LAM, **FIXED_DEFAULTS).weights,
        lambda: solve(rig, noisy).weights,
        lambda: solve(rig, wild).weights,
    ]
    unit, *times = cpu_times(product, *jobs) / FRAMES
    results = [
        "",
        f"{times[0] / times[1]:.1f} times faster than Gauss-Newton",
        *(f"{each / unit:.1f} times the product" for each in times[2:]),
    ]
    names = [
        f"Warm-started Gauss-Newton, λ = {LAM}",
        "λ given, all else off",
        "No flags, a still head",
        "No flags, a moving head and 1% strays",
    ]
    for name, result, seconds, job in zip(names, results, times, jobs):
        yield name, result, f"{1e3 * seconds:.2f}", f"{aura().error_mm(rig.evaluate(job()), clean):.3f}"


def on_board():
    rig = BoardRig()
    truth = np.array([rig.points(pose) for pose in rig.take(FRAMES)])
    noisy = truth + np.random.default_rng(0).normal(0, 0.02, truth.shape).astype(np.float32)
    with one_thread():
        model = measure_rig(rig.controllers, rig.points, rig.weights, rig.opposing)
    cases = (
        (f"no flags, {SHORT_TAKE} frames", noisy[:SHORT_TAKE], {}),
        ("no flags", noisy, {}),
        ("clean scans, λ = 0", truth, {"lam": 0}),
    )
    for name, scans, options in cases:
        model = replace(model)  # so that each solve makes the rig's tables
        posed, start = Metered(rig.points, time.process_time), time.process_time()
        with one_thread():
            weights = solve(model, scans, posed=posed, **options).weights
        seconds = (time.process_time() - start - posed.seconds) / len(scans)
        result = f"{seconds / (cpu_times(product)[0] / FRAMES):.0f} times the product"
        error = errors_mm(rig.points, weights, truth[: len(scans)])[0]
        yield f"The board rig without posing it, {name}", result, f"{1e3 * seconds:.0f}", error


def calls():
    yield "Calls to Maya to read Aura", f"{sum(next(calls_to_read_aura())[0].values()):,}", "", ""


def cores():
    def on_one_thread(job):
        with one_thread():
            job()

    _, noisy, wild = takes()
    for name, scans in (("a still head", noisy), ("a moving head and 1% strays", wild)):
        job = partial(solve, aura_rig(), scans)
        one, every = best_times(partial(on_one_thread, job), job, rounds=3) / FRAMES
        name = f"{available_cores()} cores against one, {name}"
        yield name, f"{one / every:.2f} times faster", f"{1e3 * every:.2f}", ""


def main(*chosen):
    parts = {"aura": on_aura, "board": on_board, "calls": calls, "cores": cores}
    rows = [row for name in chosen or parts for row in parts[name]()]
    table(["", "Result", "ms a frame", "Error (mm)"], *rows)


if __name__ == "__main__":
    main(*sys.argv[1:])

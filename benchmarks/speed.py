"""The time of a solve as options are added, over that of one product of the scans with the shapes.

    python -m benchmarks.speed

The scans are simulated: Aura posed by a speech take, with noise; from `--align` on, with a moving head.
Each is solved on one thread, and with the thread pools that NumPy and SciPy start by default.
"""

from functools import partial

import numpy as np

from invrig_core import solve
from invrig_core.cores import available_cores
from tests.shared_data import aura, aura_rig

from .measuring import best_times, one_thread, table

FRAMES = 1000


def cases():
    noisy = aura().noisy(aura().evaluate(aura().take()[:FRAMES]))
    moving, rng = aura().moving_head(noisy), np.random.default_rng(0)
    wild = moving + rng.normal(0, 2, noisy.shape) * (rng.random((*noisy.shape[:2], 1)) < 0.02)
    yield "λ = 2.5", noisy, {"lam": 2.5}
    yield "λ auto", noisy, {}
    yield "and smooth auto", noisy, {"smooth": "auto"}
    yield "and align", moving, {"smooth": "auto", "align": True}
    yield "and robust; 2% of vertices 2 cm off", wild, {"smooth": "auto", "align": True, "robust": True}


def on_one_thread(job):
    with one_thread():
        job()


def main():
    rig, rows = aura_rig(), []
    deltas = aura().DELTAS.reshape(len(rig.shapes), -1)
    for name, scans, options in cases():
        job, product = (
            partial(solve, rig, scans, **options),
            partial(np.matmul, scans.reshape(FRAMES, -1), deltas.T),
        )
        unit, one, pools = best_times(
            partial(on_one_thread, product), partial(on_one_thread, job), job, rounds=9
        )
        rows.append([name, f"{1e3 * one / FRAMES:.2f}", f"{one / unit:.1f}", f"{one / pools:.2f}"])
    faster = f"Times faster on {available_cores()} cores"
    table(["Aura, 1,000 frames", "ms a frame", "Times the product", faster], *rows)


if __name__ == "__main__":
    main()

"""One solve of the panel's live preview on Aura, as λ is dragged. The aim is 30 ms.

    python -m benchmarks.preview

The scans are simulated: Aura posed by a speech take, with noise. A step is timed from the start of the
panel's worker thread to its result. Posing the face and drawing it are Maya's time, which is not measured.
"""

import time
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from tests import shared_data
from tests.panel import stage  # noqa: F401, the panel's modules import Maya, and this is its stand-in

# isort: split
from invrig_core.scans import ArrayScans
from invrig_maya.panel.form import Form
from invrig_maya.panel.live import start_solve
from invrig_maya.shot import Shot

AIM_MS = 30
LAMS = np.geomspace(0.05, 50, 12).tolist()


def drag(rig, scan, form, mask):
    """Milliseconds for each λ on one frame."""
    at_rest = np.zeros((1, len(rig.controllers)))
    shot = Shot(rig, ArrayScans(scan), form.settings(()), at_rest, {}, mask, None, {})
    for lam in LAMS:
        started = time.perf_counter()
        start_solve(shot, replace(form, lam=lam)).outcome()
        yield 1000 * (time.perf_counter() - started)


def main():
    aura, rig = shared_data.aura(), shared_data.aura_rig()
    take = aura.take()
    scans = aura.noisy(aura.evaluate(take[:: len(take) // 8]))
    lower_face = (rig.neutral[:, 1] < np.median(rig.neutral[:, 1])).astype(float)
    cases = {
        "Default": (scans, Form(), None),
        "Refit": (scans, Form(refit=True), None),
        "Head moves": (aura.moving_head(scans), Form(align=True), None),
        "Mask": (scans, Form(), lower_face),
        "Ignore stray points": (scans, Form(robust=True), None),
    }
    first = next(drag(rig, scans[0], Form(), None))
    print("| Preview on Aura, one thread | Median, ms | 95th percentile, ms | Median against the aim |")
    print("|---|---|---|---|")
    for label, (meshes, form, mask) in cases.items():
        times = [each for mesh in meshes for each in drag(rig, mesh, form, mask)]
        median, slow = np.percentile(times, [50, 95])
        print(f"| {label} | {median:.1f} | {slow:.1f} | {median / AIM_MS:.2f} |")
    print(f"| First solve of a rig, which builds its tables | {first:.0f} | | |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()

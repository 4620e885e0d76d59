"""The panel's live preview on Aura: the time to solve one frame at one λ. The aim is 30 ms.

    python -m benchmarks.preview

On reaching a frame the panel solves it alone at the chosen λ. It then solves it at every step of the slider
as one block, so that dragging finds each answer ready. The scans are simulated: Aura posed by a speech take,
with noise. Posing the face and drawing it are Maya's time, which is not measured.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from tests import shared_data
from tests.panel import demo_scene  # noqa: F401, the panel's modules import Maya, and this is its stand-in

# isort: split
from invrig_core.model.scans import ArrayScans
from invrig_maya.panel.form.values import Form
from invrig_maya.panel.results.lambda_steps import lam_at, solve_all, solve_one, steps_for
from invrig_maya.scans.shot import Shot

from .measuring import best_times, one_thread

SLIDER = [lam_at(step) for step in steps_for(None)]
SAMPLED = (0.1, 0.5, 2.5, 10.0)


def measure(rig, scan, form, mask):
    """Milliseconds alone and for the whole slider, and how far their errors differ in mm."""
    at_rest = np.zeros((1, len(rig.controllers)))
    shot = Shot(rig, ArrayScans(scan), form.settings(()), at_rest, {}, mask, None, {})
    singles = [partial(solve_one, shot, replace(form, lam=lam)) for lam in SAMPLED]
    together = partial(solve_all, shot, form, SLIDER)
    *times, whole = 1000 * best_times(*singles, together)
    alone, block = [single() for single in singles], together()
    gap = max(abs(one.solution.rms_mm - block[one.solution.lam].solution.rms_mm)[0] for one in alone)
    return np.median(times), whole, gap


def main():
    aura, rig = shared_data.aura(), shared_data.aura_rig()
    take = aura.take()
    scans = aura.noisy(aura.evaluate(take[:: len(take) // 4]))
    lower_face = (rig.neutral[:, 1] < np.median(rig.neutral[:, 1])).astype(float)
    cases = {
        "Default": (scans, Form(), None),
        "Refit": (scans, Form(refit=True), None),
        "Head moves": (aura.moving_head(scans), Form(align=True), None),
        "Mask": (scans, Form(), lower_face),
        "Ignore stray points": (scans, Form(robust=True), None),
    }
    print(
        f"| Aura, 1 thread | Alone, ms | All {len(SLIDER)} steps, ms | A step, ms | Times faster | Gap, mm |"
    )
    print("|---|---|---|---|---|---|")
    for label, (meshes, form, mask) in cases.items():
        figures = np.array([measure(rig, mesh, form, mask) for mesh in meshes])
        alone, whole, _ = np.median(figures, axis=0)
        step, gap = whole / len(SLIDER), figures[:, 2].max()
        print(f"| {label} | {alone:.0f} | {whole:.0f} | {step:.1f} | {alone / step:.0f} | {gap:.4f} |")


if __name__ == "__main__":
    with one_thread():
        main()

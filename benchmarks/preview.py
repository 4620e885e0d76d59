"""The panel's live preview on Aura: the time to solve one frame at one λ. The aim is 30 ms.

    python -m benchmarks.preview [CASE ...]

On reaching a frame the panel solves it alone at the chosen λ. It then solves it at every step of the slider
as one block, so that dragging finds each answer ready. The heat map compares the face with a new frame's
scan. The scans are simulated: Aura posed by a speech take, with noise. Reading, posing and drawing the face
are Maya's time, which is not measured.
"""

import sys
from dataclasses import replace
from functools import partial

import numpy as np

from tests import shared_data
from tests.panel import demo_scene  # noqa: F401, the panel's modules import Maya, and this is its stand-in

# isort: split
import invrig_maya
from invrig_maya.panel.form.values import Form
from invrig_maya.panel.results.heat_map import Gauge, colours_of
from invrig_maya.panel.results.lambda_steps import at_scale_of, lam_at, solve_all, solve_one, steps_for
from tests.maya import builders, host

from .measuring import best_times, one_thread, table
from .options import OPPOSING

SLIDER = [lam_at(step) for step in steps_for(None)]
SAMPLED = (0.1, 0.5, 2.5, 10.0)


def measure(rig, scan, form, **options):
    """Milliseconds alone, for the heat map and for the slider, and how far the errors differ in mm."""
    settings = form.settings(rig.controllers)
    shot = invrig_maya.gather(rig, scan[None], settings, scan_units=form.convention[0], join=False, **options)
    shot = at_scale_of(solve_one(shot, form), shot)
    singles = [partial(solve_one, shot, replace(form, lam=lam)) for lam in SAMPLED]
    alone = [single() for single in singles]
    weights = alone[0].solution.weights[0]
    points = rig.model.evaluate(weights)

    def heat():
        colours_of(Gauge(alone[0]).measure(alone[0], 0, weights, points).errors_mm, 1)

    *times, painted = 1000 * best_times(*singles, heat, rounds=2)
    together = partial(solve_all, shot, form, SLIDER)
    block = together()
    gap = max(abs(one.solution.rms_mm - block[one.solution.lam].solution.rms_mm)[0] for one in alone)
    return np.median(times), painted, 1000 * best_times(together, rounds=1)[0], gap


def cases(rig):
    """The scans, the form and the options of `gather` for each."""
    aura, neutral = shared_data.aura(), rig.model.neutral
    take = aura.take()
    scans = aura.noisy(aura.evaluate(take[:: len(take) // 4]))
    moving, identity = aura.moving_head(scans), 0.02 * neutral[:, ::-1]
    holed, holed_moving = scans.copy(), moving.copy()
    holed[:, ::7] = holed_moving[:, ::7] = np.nan
    return {
        "Default": (scans, Form(), {}),
        "Refit": (scans, Form(refit=True), {}),
        "Mask": (scans, Form(), {"mask": (neutral[:, 1] < np.median(neutral[:, 1])).astype(float)}),
        "Head moves": (moving, Form(align=True), {}),
        "Ignore stray points": (scans, Form(robust=True), {}),
        "Scans have holes": (holed, Form(holes=True), {}),
        "Moves, strays and holes": (holed_moving, Form(align=True, robust=True, holes=True), {}),
        "Actor neutral": (scans + identity, Form(), {"actor_neutral": neutral + identity}),
        "Fit to the face": (10 * scans, Form(scan_units="auto"), {}),
        "Raw scan": (
            [aura.unregistered(scan) for scan in aura.evaluate(take[:1])],
            Form(match="surface"),
            {},
        ),
        "Only": (scans, Form(only="jaw*"), {}),
        "Limit, cost and tie": (scans, Form(limit="lip*=0.6", cost="cheek*=5", tie_sides=True), {}),
        "Oppose": (scans, Form(oppose=OPPOSING), {}),
        "linear": (scans, Form(method="linear"), {}),
        "mm": (scans, Form(method="mm"), {}),
    }


def main(*chosen):
    host.new_scene()
    rig = invrig_maya.read_rig(builders.build_face(shared_data.aura_rig()).mesh)
    rows = []
    for label, (scans, form, options) in cases(rig).items():
        if label in chosen or not chosen:
            figures = np.array([measure(rig, scan, form, **options) for scan in scans])
            alone, heat, whole, _ = np.median(figures, axis=0)
            step, gap = whole / len(SLIDER), figures[:, 3].max()
            rows.append([label, f"{alone:.0f}", f"{heat:.0f}", f"{whole:.0f}", f"{step:.1f}", f"{gap:.4f}"])
    table(["Aura, 1 thread, ms", "Alone", "Heat map", f"All {len(SLIDER)} steps", "A step", "Gap, mm"], *rows)


if __name__ == "__main__":
    with one_thread():
        main(*sys.argv[1:])

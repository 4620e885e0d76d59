"""Rigs that are no sum of shapes: measured through a function, then solved with the check on the real rig.

    python -m benchmarks.joints [aura] [board]

The scans are simulated. Errors are the real rig's at the solved weights, against the true meshes. Own time
is InvRig's, without the rig's evaluation. One thread.
"""

import sys

import numpy as np

from invrig_core import measure_rig, solve
from tests.shared_data import aura, aura_rig, jointed_aura

from .board_rig import BoardRig
from .measuring import Metered, one_thread, table, timed

FRAMES = 200


def errors_mm(points, weights, truth):
    """The mean of the frames' RMS, and the worst vertex."""
    distances = np.array([10 * np.linalg.norm(points(w) - mesh, axis=1) for w, mesh in zip(weights, truth)])
    return f"{np.sqrt((distances**2).mean(axis=1)).mean():.3f}", f"{distances.max():.3f}"


def measured(name, controllers, opposing, points, weights):
    mesh, signals = Metered(points), Metered(weights)
    model, seconds = timed(measure_rig, controllers, mesh, weights and signals, opposing)
    own = seconds - mesh.seconds - signals.seconds
    return model, [name, mesh.calls, signals.calls, len(model.shapes), f"{own:.1f}"]


def solved(name, model, points, truth, scans, lam):
    mesh, unchecked = Metered(points), solve(model, scans, lam=lam)
    solution, seconds = timed(solve, model, scans, lam=lam, posed=mesh)
    costs = f"{mesh.calls / len(scans):.1f}", f"{1e3 * (seconds - mesh.seconds) / len(scans):.0f}"
    before = errors_mm(points, unchecked.weights, truth)[1]
    return [name, *errors_mm(points, solution.weights, truth), before, *costs]


def on_aura(reads, solves):
    rig, speech = jointed_aura(), aura().take()[:FRAMES]
    truth = np.array([rig.points(pose) for pose in rig.take(speech)])
    for name, weights in (("Jointed Aura", rig.weights), ("Jointed Aura, no `weights`", None)):
        model, row = measured(name, rig.CONTROLLERS, rig.OPPOSING, rig.points, weights)
        reads.append(row)
        solves.append(solved(f"{name}, clean", model, rig.points, truth, truth, 0))
        solves.append(solved(f"{name}, noisy", model, rig.points, truth, aura().noisy(truth), "auto"))
    exact, truth = aura_rig(), aura().evaluate(speech)
    solves.append(solved("Aura itself, noisy", exact, exact.evaluate, truth, aura().noisy(truth), "auto"))


def on_board(reads, solves):
    rig = BoardRig()
    model, row = measured("Board", rig.controllers, rig.opposing, rig.points, rig.weights)
    truth = np.array([rig.points(pose) for pose in rig.take(FRAMES // 4)])
    noisy = truth + np.random.default_rng(0).normal(0, 0.02, truth.shape)
    reads.append(row)
    solves.append(solved("Board, clean", model, rig.points, truth, truth, 0))
    solves.append(solved("Board, noisy", model, rig.points, truth, noisy, "auto"))


def main(*chosen):
    reads, solves = [], []
    for name, run in (("aura", on_aura), ("board", on_board)):
        if name in chosen or not chosen:
            run(reads, solves)
    table(["Measuring", "Mesh reads", "Weight reads", "Shapes", "Own seconds"], *reads)
    header = ["Solving", "Error (mm)", "Worst vertex", "Without the check", "Reads a frame", "Own ms a frame"]
    table(header, *solves)


if __name__ == "__main__":
    with one_thread():
        main(*sys.argv[1:])

"""The paper's experiment on Aura: `invrig sweep`, with its table turned to have a row for each λ.

    python -m benchmarks.paper

The scans are simulated: 200 frames from all over a speech take, clean and with noise.
"""

import csv
import subprocess
import tempfile
from itertools import groupby
from operator import itemgetter
from pathlib import Path

import numpy as np

from invrig_core import save_rig
from tests.shared_data import aura, aura_rig

from .measuring import INVRIG, table

FRAMES = 200


def sweep(scans):
    with tempfile.TemporaryDirectory() as name:
        rig, take, output = (Path(name, file) for file in ("rig.npz", "scans.npy", "sweep.csv"))
        save_rig(aura_rig(), rig)
        np.save(take, scans)
        subprocess.run(
            [*INVRIG, "sweep", rig, take, "-o", output, f"--sample={FRAMES}", "--quiet"], check=True
        )
        return list(csv.DictReader(output.read_text(encoding="utf-8").splitlines()))


def by_lambda(title, trials, cell):
    runs = {run: list(rows) for run, rows in groupby(trials, itemgetter("method", "init"))}
    names = [f"`mm`, {init}" if method == "mm" else f"`{method}`" for method, init in runs]
    print(f"\n{title}")
    table(["λ", *names], *([row[0]["lambda"], *map(cell, row)] for row in zip(*runs.values())))


def fit(trial):
    return f"{float(trial['rms_mm']):.3f} ({float(trial['cardinality']):.1f})"


def work(trial):
    return f"{float(trial['iterations']):.0f} ({float(trial['ms_per_frame']):.1f})"


def main():
    take = aura().take()
    meshes = aura().evaluate(take[np.linspace(0, len(take) - 1, FRAMES).astype(int)])
    clean = sweep(meshes)
    by_lambda("Clean scans: error in mm (active controllers)", clean, fit)
    by_lambda("Clean scans: iterations (ms a frame)", clean, work)
    by_lambda("Noisy scans: error in mm (active controllers)", sweep(aura().noisy(meshes)), fit)


if __name__ == "__main__":
    main()

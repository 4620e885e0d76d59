"""What is written, and what is never written over."""

import csv
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from invrig_core import InvRigError, save_weights, solve
from invrig_core.batch.request import Request
from invrig_core.cli.outputs import write_outputs
from invrig_core.model.solution import Stop

from .helpers import performance

SCENE = b"PXR-USDC\0 a day's work"


@pytest.mark.parametrize(
    "line",
    [
        *(
            f"solve rig scans -o scene.{end}"
            for end in ("usdc", "USDZ", "glb", "mb", "fbx", "hip", "nk", "csv.bak")
        ),
        *(
            f"solve rig scans -o w.csv --align --{flag} scene.usdc"
            for flag in ("report", "poses", "save-preset")
        ),
        *(f"solve rig scans -o w.csv --{flag} scene.usdc" for flag in ("picture", "animated")),
        "farm rig scans -o w.csv --job scene.usdc",
        "farm rig scans --job job.json -o scene.usdc",
        "sweep rig scans -o scene.usdc",
        "rig rig -o scene.usdc",
    ],
)
def test_a_scene_is_never_replaced(invrig, line):
    scene = Path(line.split()[-1])
    scene.write_bytes(SCENE)
    invrig(line).refused(scene.name)
    assert scene.read_bytes() == SCENE


@pytest.mark.skipif(os.name == "nt", reason="links need privileges")
def test_nor_through_a_link_or_from_python(invrig, rig):
    Path("scene.usdc").write_bytes(SCENE)
    Path("w.csv").symlink_to("scene.usdc")
    invrig("solve rig scans -o w.csv").refused("another kind")
    with pytest.raises(InvRigError, match="another kind"):
        save_weights(solve(rig, rig.neutral, lam=0), "scene.usdc")
    assert Path("scene.usdc").read_bytes() == SCENE


def test_weights_under_an_odd_name_are_replaced(invrig):
    for _ in range(2):
        invrig("solve rig scans -o take.weights --lambda 0").succeeded()


def test_a_lost_frame_has_no_row_but_in_the_report(invrig, rig):
    truth = performance(5)
    solution = replace(solve(rig, rig.evaluate(truth), lam=0, align=True), pins=(4,))
    solution.stop_codes[[1, 3]] = Stop.LOST
    write_outputs(Request({}, {"weights": "w.csv", "poses": "p.csv", "report": "r.csv"}), rig, solution)
    table, poses = (np.loadtxt(name, delimiter=",", skiprows=1, comments=None) for name in ("w.csv", "p.csv"))
    assert table[:, 0].tolist() == poses[:, 0].tolist() == [1, 3, 4, 5]
    assert_allclose(table[:, 1:], truth[[0, 2, 3, 4]], atol=1e-4)
    report = csv.DictReader(Path("r.csv").read_text().splitlines())
    assert [row["frame"] for row in report if row["stop_reason"] == "lost"] == ["2", "4"]
    save_weights(solution, "saved.csv")
    assert Path("saved.csv").read_bytes() == Path("w.csv").read_bytes()

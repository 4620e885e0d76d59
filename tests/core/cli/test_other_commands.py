"""info, rig, sweep and demo."""

import csv
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import invrig_core
from invrig_core import demo
from invrig_core.formats.meshes.obj import write_obj
from invrig_core.formats.tables import write_weights

from .helpers import CONTROLLERS, names_in, performance, weights


def test_no_command_lists_the_commands(invrig):
    assert "solve" in invrig("").succeeded().out
    assert invrig_core.__version__ in invrig("--version").succeeded().out


@pytest.mark.parametrize(
    "command",
    ["solve", "batch", "review", "calibrate", "demo", "info", "rig", "sweep", "farm", "chunk", "merge"],
)
def test_the_manual_has_every_flag(invrig, command):
    docs = Path(__file__).parents[3] / "docs"
    manual = "".join((docs / name).read_text(encoding="utf-8") for name in ("command-line.md", "farm.md"))
    flags = set(re.findall(r"^  (?:-\w.*?, )?(--[\w-]+)", invrig(command, "--help").out, re.MULTILINE))
    assert "--workers" in flags
    assert flags <= set(re.findall(r"--[\w-]+", manual))


def test_info_counts_the_shapes(invrig):
    shutil.copy("rig/neutral.obj", "rig/tongue.obj")
    outcome = invrig("info rig")
    assert outcome.succeeded().facts().items() >= {
        ("Neutral", "neutral.obj"),
        ("Vertices", "64"),
        ("Controllers", "7"),
        ("In-betweens", "1"),
        ("Correctives", "1 (1 pair)"),
        ("Empty shapes", "tongue"),
    }
    assert ", ".join(CONTROLLERS) in outcome.out


@pytest.mark.parametrize("line", ["info rig", "rig rig -o face.npz", "solve rig scans -o w.csv"])
def test_a_faulty_rig_is_refused_with_the_flag_that_settles_it(invrig, rig, line):
    write_obj(Path("rig/wink.obj"), rig.evaluate(np.eye(6)[0]))
    invrig(line).refused("blink_L.obj = wink.obj", "--exclude wink", "--as-is")
    invrig(f"{line} --as-is wink").succeeded()


def test_shapes_can_be_renamed(invrig):
    assert "wink_L, wink_R" in invrig("info rig --rename blink_*=wink_*").succeeded().out


def test_a_rig_file_solves_as_its_folder_does(invrig):
    invrig("rig rig -o face.npz").succeeded()
    assert invrig("info face.npz") == invrig("info rig")
    invrig("solve rig scans -o folder.csv").succeeded()
    invrig("solve face.npz scans -o file.csv").succeeded()
    assert Path("file.csv").read_bytes() == Path("folder.csv").read_bytes()


def test_the_folder_flags_shape_the_rig(invrig, rig):
    shutil.move("rig/neutral.obj", "rig/rest.obj")
    shutil.move("rig/jaw__pucker.obj", "rig/jaw+pucker.obj")
    flags = "--neutral rest --separator + --exclude blink_* --corrective-deltas --combination minimum"
    invrig(f"rig rig -o face.npz {flags} --rig-units mm --rig-up z").succeeded()
    saved = invrig_core.load_rig("face.npz")
    assert saved.controllers == CONTROLLERS[2:]
    assert_allclose(saved.neutral, 0.1 * rig.neutral[:, [0, 2, 1]] * [1, 1, -1])
    sculpted = rig.evaluate([0, 0, 1, 1, 0, 0]) - rig.neutral
    assert saved.shapes[-1].combination == "minimum"
    assert np.linalg.norm(saved.shapes[-1].offsets) == pytest.approx(0.1 * np.linalg.norm(sculpted))


def test_sweep_tabulates_each_method_and_start(invrig, rig):
    outcome = invrig("sweep rig scans --lambda 0,5").succeeded()
    rows = list(csv.DictReader(Path("sweep.csv").read_text().splitlines()))
    table = {(row["method"], row["init"], float(row["lambda"])): row for row in rows}
    assert len(table) == 10
    assert {init for method, init, _ in table if method == "mm"} == {"zero", "pseudoinverse", "linear"}
    solution = invrig_core.solve(rig, invrig_core.load_scans("scans"), lam=5, method="mm", init="zero")
    for column in ("rms_mm", "cardinality", "iterations"):
        expected = getattr(solution, column).mean()
        assert float(table["mm", "zero", 5][column]) == pytest.approx(expected, rel=1e-4)
    assert float(table["full", "auto", 0]["rms_mm"]) < 0.005 < float(table["linear", "auto", 0]["rms_mm"])
    assert "mm, pseudoinverse start" in outcome.out
    assert Path("sweep.png").read_bytes().startswith(b"\x89PNG")


def test_sweep_takes_a_sample_and_the_options_of_a_solve(invrig):
    flags = "--method full --lambda 1 --sample 3 --align -o t.csv --plot p.svg"
    assert "3 frames" in invrig(f"sweep rig scans {flags}").succeeded().out
    assert len(Path("t.csv").read_text().splitlines()) == 2
    assert "<svg" in Path("p.svg").read_text(encoding="utf-8")


def test_sweep_leaves_out_a_frame_that_is_no_face(invrig):
    rig = demo.make_rig()
    scans = rig.evaluate(demo.make_take(rig, 6))
    scans[3] = np.random.default_rng(0).permutation(scans[3])
    invrig_core.save_rig(rig, "face.npz")
    np.save("take.npy", scans)
    outcome = invrig("sweep face.npz take.npy --method full --lambda 0")
    (row,) = csv.DictReader(Path("sweep.csv").read_text().splitlines())
    assert float(row["rms_mm"]) < 0.01 and "not found in frames 4" in outcome.out + outcome.err


def test_the_demo_recovers_its_take_and_overwrites_nothing(invrig):
    Path("invrig_demo").mkdir()
    Path("invrig_demo/notes.txt").touch()
    assert "result.png" in invrig("demo").succeeded().out
    assert names_in("invrig_demo") == ["notes.txt"]
    written = ["actor", "result.png", "rig", "scans", "shot", "truth.csv", "weights.csv"]
    assert names_in("invrig_demo_2") == written
    assert np.abs(weights("invrig_demo_2/weights.csv") - weights("invrig_demo_2/truth.csv")).mean() < 0.02
    made, read = demo.make_rig(), invrig_core.load_rig("invrig_demo_2/rig")
    assert (read.inbetween_count, read.corrective_counts) == (3, {2: 9, 3: 1})
    poses = np.random.default_rng(0).random((4, len(made.controllers)))
    assert_allclose(read.evaluate(poses), made.evaluate(poses), atol=1e-4)


def test_review_measures_the_frames_that_have_weights(invrig):
    edited = performance(12)
    edited[5, 2] += 0.2
    rows = [0, 1, 2, 5, 6]
    write_weights("w.csv", np.add(rows, 1001), CONTROLLERS, edited[rows])
    outcome = invrig("review rig scans w.csv --summary s.json").succeeded()
    summary = json.loads(Path("s.json").read_text())
    assert summary["frames"] == [1001, 1002, 1003, 1006, 1007]
    assert [error > 0.01 for error in summary["rms_mm"]] == [False, False, False, True, False]
    assert "worst is frame 1006" in outcome.facts()["Error"]
    assert names_in() == ["rig", "s.json", "scans", "w.csv"]
    invrig("review rig scans w.csv --frames 1004").refused("w.csv", "1001-1003")

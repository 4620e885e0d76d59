"""What is found in a rig as it is read."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from invrig_core import load_rig
from invrig_core.demo import make_rig
from invrig_core.formats.rigs.checks import checked, doubts
from invrig_core.formats.rigs.checks.sculpts import empty_shapes
from tests.shared_data import aura_rig, capture_rig, data_path

from .sculpting import NEUTRAL, bump, write_sculpts

SOUND = ["blink", "jaw", "pucker", "smile"]
RNG = np.random.default_rng(0)
SWAPPED = np.r_[143, 1:143, 0]
FAULTS = {
    "reversed": ("reordered", "order", lambda points: points[::-1]),
    "shuffled": ("reordered", "order", lambda points: RNG.permutation(points)),
    "counted from 1": ("reordered", "order", lambda points: np.roll(points, 1, axis=0)),
    "two swapped": ("reordered", "order", lambda points: points[SWAPPED] + RNG.normal(0, 1e-4, points.shape)),
    "in a row of sculpts": ("displaced", "20 cm aside", lambda points: points + np.array([20, 0, 0])),
    "nudged": ("displaced", "0.5 cm aside", lambda points: points + np.array([0, 0.5, 0])),
    "in mm": ("displaced", "10 times the size", lambda points: 10 * points),
    "z up": ("displaced", "turned by", Rotation.from_euler("x", 90, degrees=True).apply),
    "flipped": ("displaced", "mirrored", lambda points: points * [1, 1, -1]),
}


def only_finding(folder, kind, **options):
    (finding,) = load_rig(folder, **options).warnings
    assert finding.kind == kind
    return finding


@pytest.mark.parametrize("name", ["frown", "jaw_50", "jaw__smile"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_misplaced_sculpt_is_named(tmp_path, fault, name):
    kind, words, spoil = FAULTS[fault]
    deltas = {"frown": bump("frown"), "jaw_50": bump("jaw") / 2, "jaw__smile": bump("jaw") + bump("smile")}
    deltas[name] = spoil(NEUTRAL + deltas[name]) - NEUTRAL
    finding = only_finding(write_sculpts(tmp_path, SOUND, **deltas), kind)
    assert finding.facts["shapes"] == [name]
    assert f"{name}.obj" in finding and words in finding


def test_where_all_sculpts_are_misplaced_the_neutral_is_named(tmp_path):
    write_sculpts(tmp_path, **{name: bump(name) + 30 for name in SOUND})
    assert "neutral.obj lies elsewhere than the shapes" in only_finding(tmp_path, "displaced")


def test_a_shape_that_was_taken_for_the_neutral(tmp_path):
    write_sculpts(tmp_path, [*SOUND, "half_neutral"], neutral="head")
    assert only_finding(tmp_path, "wrong_neutral").remedy == {"neutral": "head.obj"}
    assert not load_rig(tmp_path, neutral="head.obj").warnings


@pytest.mark.parametrize(
    ("name", "delta"),
    [
        *(
            (name, bump("smile") + 0.3 * bump("grin"))
            for name in ("smile_1", "smile_2", "smile_02", "smile_20")
        ),
        ("smile_50", bump("smile")),
        ("smile_75", 0),
        ("smile_60", bump("grin")),
    ],
)
def test_a_numbered_variant_is_no_inbetween(tmp_path, name, delta):
    finding = only_finding(write_sculpts(tmp_path, SOUND, **{name: delta}), "numbered_variant")
    assert f"--as-controller {name}" in finding
    assert load_rig(tmp_path, **finding.remedy).controllers == [*SOUND, name]


def test_true_inbetweens_and_correctives_are_quiet(tmp_path):
    deltas = {f"jaw_{place}": place / 100 * (bump("jaw") + 0.4 * bump("arc")) for place in (2, 25, 50, 90)}
    deltas["jaw__smile"] = 0.7 * (bump("jaw") + bump("smile"))
    assert not load_rig(write_sculpts(tmp_path, SOUND, **deltas)).warnings


def test_bare_corrections_that_are_read_as_sculpts(tmp_path):
    finding = only_finding(write_sculpts(tmp_path, SOUND, jaw__smile=0.1 * bump("fix")), "bare_corrections")
    assert not load_rig(tmp_path, **finding.remedy).warnings


def test_duplicate_and_empty_shapes(tmp_path):
    noise = RNG.normal(0, 1e-5, NEUTRAL.shape)
    write_sculpts(tmp_path, SOUND, grin=bump("smile").round(3), tongue=0, teeth=noise)
    assert only_finding(tmp_path, "duplicate_shapes").facts["groups"] == [["grin", "smile"]]
    assert empty_shapes(load_rig(tmp_path)) == ["teeth", "tongue"]


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        *((f"jaw{joint}smile", f"--separator {joint}") for joint in ("_", "+", "-", "_x_")),
        *((name, "name it jaw__smile") for name in ("jawSmile", "jaw_smile_corrective")),
    ],
)
def test_names_that_look_like_combinations(tmp_path, name, advice):
    write_sculpts(tmp_path, SOUND, **{name: bump("jaw") + bump("smile")})
    assert advice in only_finding(tmp_path, "unread_combination")


@pytest.mark.parametrize(
    "name",
    ["jaw50", "jaw_0p5", "jaw-50", "jaw_half", "jaw_ib50", "jaw_50pct", "jaw.50", "jaw_500", "jaw_5500"],
)
def test_names_that_look_like_inbetweens(tmp_path, name):
    write_sculpts(tmp_path, SOUND, **{name: bump("jaw") / 2})
    assert "name it like jaw_50" in only_finding(tmp_path, "unread_inbetween")


def test_numbered_series_are_quiet(tmp_path):
    rig = load_rig(write_sculpts(tmp_path, ["AU_1", "AU_2", "AU_10", "AU_25", "AU_26", "shape10", "shape11"]))
    assert not (*rig.warnings, *doubts(rig))


@pytest.mark.parametrize("read", [make_rig, aura_rig, capture_rig])
def test_sound_rigs_are_quiet(read):
    rig = read()
    files = {shape.name: shape.name for shape in rig.shapes}
    assert not (*checked(rig, "rig", files, "neutral.obj").warnings, *doubts(rig))


@pytest.mark.parametrize("mesh", [(), "Wolf3D_Head", "Wolf3D_Teeth", "EyeLeft"])
def test_an_avatar_is_quiet_and_so_are_its_parts(mesh):
    rig = load_rig(data_path("rigs/avatar.glb"), mesh=mesh)
    assert not (*rig.warnings, *doubts(rig))

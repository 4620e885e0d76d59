"""Names as other tools write them, and the choice of the neutral."""

import pytest
from numpy.testing import assert_allclose

from invrig_core import InvRigError, load_rig
from invrig_core.formats.rigs.naming import interpret

from .sculpting import NEUTRAL, write_sculpts


def poses(names, separator, **options):
    naming = interpret(names.split(), separator, "rig", **options)
    assert not naming.warnings
    return {
        names.split()[sculpt.item]: {
            naming.controllers[index]: weight for index, weight in sculpt.pose.items()
        }
        for sculpt in naming.sculpts
    }


@pytest.mark.parametrize(
    ("others", "name", "pose"),
    [
        ("jawOpen smile_L smile_R", "jawOpen_smile_L", {"jawOpen": 1, "smile_L": 1}),
        ("jaw_open smile_L", "smile_L_jaw_open", {"jaw_open": 1, "smile_L": 1}),
        ("jawOpen smile_L blink_L", "blink_jawOpen_smile_L", {"jawOpen": 1, "smile_L": 1, "blink_L": 1}),
        ("a b c a_b", "a_b_c", {"a": 1, "b": 1, "c": 1}),
        ("jawOpen smile_L", "jawOpen_50_smile_L_75", {"jawOpen": 0.5, "smile_L": 0.75}),
        ("jawOpen smile", "jawOpen_100_smile_100", {"jawOpen": 1, "smile": 1}),
        ("jaw_100 smile_100", "jaw_smile", {"jaw_100": 1, "smile_100": 1}),
        ("smile_100", "smile_50", {"smile": 0.5}),
        ("smile_L_100 smile_L_25", "smile_L_075", {"smile_L": 0.75}),
        ("side side_n100", "side_n50", {"side_n100": 0.5}),
        ("side_100 side_n100 jaw", "jaw_side_n100", {"jaw": 1, "side_n100": 1}),
        ("brow_up brow_down", "brow_up_L", {"brow_up_L": 1}),
        ("shape_99 shape_100 shape_101", "shape_50", {"shape_50": 1}),
    ],
)
def test_simplex_names(others, name, pose):
    assert poses(f"{name} {others}", "_")[name] == pose


@pytest.mark.parametrize("separator", ["_", "__"])
@pytest.mark.parametrize("names", ["side side_n100", "side_100 side_50 side_n100 side_n50"])
def test_a_negative_shape_is_the_other_half(names, separator):
    naming = interpret(names.split(), separator, "rig")
    assert (naming.controllers, naming.opposing) == (["side", "side_n100"], [(0, 1)])


@pytest.mark.parametrize("neutral", ["head_lod0_mesh", "neutral"])
@pytest.mark.parametrize("form", ["head_lod0_mesh__{}", "{}__head_lod0_mesh"])
def test_the_mesh_s_name_is_no_part_of_a_shape_s(form, neutral):
    names = [
        form.format(name) for name in ("jaw_open", "brow_down_L", "jaw_open_50", "brow_down_L__jaw_open")
    ]
    expected = [{"jaw_open": 1}, {"brow_down_L": 1}, {"jaw_open": 0.5}, {"brow_down_L": 1, "jaw_open": 1}]
    assert poses(" ".join(names), "__", neutral=neutral) == dict(zip(names, expected))


@pytest.mark.parametrize(
    "shape",
    [
        *("lipsNeutralize", "neutralise", "browNeutralizer_L", "mouth_neutral", "NeutralLips", "lipsneutral"),
        *("viseme_neutral", "eyelidsNeutral", "tongueNeutral", "non_neutral", "jaw__neutral"),
    ],
)
def test_a_shape_with_neutral_in_its_name_is_not_the_neutral(tmp_path, shape):
    with pytest.raises(InvRigError, match=r"--neutral, perhaps base\.obj"):
        load_rig(write_sculpts(tmp_path / "a", ["jaw", "smile", shape], neutral="base"))
    if "__" not in shape:
        rig = load_rig(write_sculpts(tmp_path / "b", ["jaw", shape], neutral="head_Neutral"))
        assert (set(rig.controllers), list(rig.meshes)) == ({"jaw", shape}, ["head_Neutral.obj"])
        assert_allclose(rig.neutral, NEUTRAL, atol=1e-6)


@pytest.mark.parametrize(
    ("pattern", "left"),
    [
        ("weight[0]*", ["weight0", "weight[1]"]),
        ("weight[1].obj", ["weight0", "weight[0]"]),
        ("WEIGHT[?]*", ["weight0"]),
        ("weight[0-9]", ["weight[0]", "weight[1]"]),
    ],
)
def test_brackets_are_text_before_they_are_a_choice(tmp_path, pattern, left):
    write_sculpts(tmp_path, ["weight[0]", "weight[0]_50", "weight[1]", "weight0"])
    assert load_rig(tmp_path, exclude=pattern).controllers == left


def test_a_variant_of_the_neutral_beside_a_base_is_not_taken(tmp_path):
    with pytest.raises(InvRigError, match=r"--neutral, perhaps base\.obj"):
        load_rig(write_sculpts(tmp_path, ["jaw", "neutralFix"], neutral="base"))


@pytest.mark.parametrize("name", ["head__jaw", "jaw", "JAW*"])
def test_a_shape_is_excluded_with_or_without_its_mesh_s_name(tmp_path, name):
    write_sculpts(tmp_path, ["head__jaw", "head__smile"], neutral="head")
    assert load_rig(tmp_path, neutral="head", exclude=name).controllers == ["smile"]


def test_excluding_nothing_is_reported(tmp_path):
    write_sculpts(tmp_path, ["jaw"])
    assert "no mesh tongue* to exclude" in load_rig(tmp_path, exclude="tongue*").warnings[0]
    with pytest.raises(InvRigError, match="did you mean jaw"):
        load_rig(tmp_path, exclude="jaws")

"""A production rig built as a scene, and scenes that Maya wrote."""

import numpy as np
import pytest
from maya import cmds

from invrig_core import InvRigError
from invrig_maya import Preview, key, read_rig, solve, solve_and_key
from invrig_maya.rig import space
from invrig_maya.scene import meshes
from tests.shared_data import aura, data_path

from .. import builders
from ..aura_scene import TWO_SIDED, build_aura
from ..toys import assert_close
from . import heads


def test_aura_reads_back_solves_keys_undoes_and_redoes(monkeypatch):
    face, reads = build_aura(), []
    monkeypatch.setattr(space, "points_of", lambda mesh: reads.append(0) or meshes.points_of(mesh))
    rig = read_rig(face.mesh)
    assert len(reads) <= 3 * len(face.rig.shapes)
    assert (len(rig.controllers), len(rig.model.opposing), rig.model.inbetween_count) == (
        72,
        len(TWO_SIDED),
        37,
    )
    assert rig.gap_mm < 0.001

    columns = face.columns(rig.controllers)
    take = np.vstack([aura().take()[::150], np.random.default_rng(0).uniform(0, 1, (4, 72))])
    for pair in TWO_SIDED:
        sides = [aura().CONTROLLERS.index(name) for name in pair]
        take[:, sides] = np.maximum(take[:, sides] - take[:, sides[::-1]], 0)
    truth = aura().evaluate(take)
    assert 10 * np.linalg.norm(rig.model.evaluate(take[:, np.argsort(columns)]) - truth, axis=2).max() < 0.001

    builders.build_scan(truth[:6], face.rig.triangles)
    before = builders.snapshot()
    key(rig, solve(rig, "scan", frames="1-6", lam=0))
    cmds.undo()
    assert builders.snapshot() == before
    cmds.redo()
    for frame in range(1, 7):
        cmds.currentTime(frame)
        assert aura().error_mm(builders.points(face.mesh)[None], truth[frame - 1 : frame]) < 0.005


def open_scene(name):
    path = data_path(f"maya/{name}").as_posix()
    cmds.file(path, open=True, force=True, prompt=False, executeScriptNodes=False)


def test_face_ma_reproduces_its_own_animation():
    open_scene("face.ma")
    frames, rig = range(1001, 1053), read_rig("face_shapes")
    assert (len(rig.controllers), rig.model.vertex_count) == (51, 1220)

    def animation():
        return [[cmds.getAttr(plug, time=frame) for plug in rig.channels.values()] for frame in frames]

    original = animation()
    solution = solve(rig, "face_shapes", frames=frames, lam=0)
    cmds.delete(
        [curve for plug in rig.channels.values() for curve in cmds.listConnections(plug, destination=False)]
    )
    key(rig, solution)
    assert np.sum(original) == 51
    assert_close(animation(), original, 1e-3)
    assert solution.rms_mm.max() < 0.001


def test_face_ma_solves_its_skinned_copy_at_rest():
    open_scene("face.ma")
    assert solve_and_key("face_shapes", "face_skinned", frames=1001, lam=2.5).cardinality.tolist() == [0]


def test_head_ma_has_gaps_and_weights_on_a_missing_plugin():
    open_scene("Head.ma")
    rig = read_rig("HeadShape")
    assert len(rig.controllers) == 17
    assert rig.gap_mm < 0.001
    assert set(rig.held().values()) == {"driven by zMouthController1"}
    assert sorted(rig.held()) == sorted(name for name in rig.controllers if name.startswith("Mouth"))
    assert len(rig.held()) == 8


def test_live_and_stored_targets_are_the_same_rig():
    ends = []
    for name in ("live_target.ma", "stored_target.ma"):
        open_scene(name)
        ends.append(read_rig("pCube1").model.evaluate([[0], [1]]))
    assert_close(ends[0], ends[1])
    radii = np.linalg.norm(ends[0], axis=2)
    assert radii[1].std() < radii[0].std() / 5


def test_inbetweens_at_thirds_match_their_live_meshes():
    open_scene("blendShapesExport.ma")
    group = "|basic_cube_2_inbetweens_no_anim"
    model = read_rig(f"{group}|base").model
    for weight, target in ((0.333, "tgt3"), (0.667, "tgt2"), (1, "tgt1")):
        assert_close(model.evaluate([weight]), builders.points(f"{group}|tgts|{target}"))


@pytest.mark.parametrize(
    "group",
    [
        "basic_cube_4_blendshape_inbetween_anim",
        "basic_cube_4_blendshape_baked_targets",
        "basic_skinned_cube_blendshape_baked_target_anim",
    ],
)
def test_the_model_matches_the_posed_mesh(group):
    open_scene("blendShapesExport.ma")
    for skin in cmds.ls(type="skinCluster"):
        cmds.setAttr(f"{skin}.envelope", 0)
    rig = read_rig(f"|{group}|base")
    pose = np.linspace(0.45, 0.8, len(rig.controllers))
    with Preview(rig) as preview:
        preview.show(pose)
        assert_close(rig.model.evaluate(pose), builders.points(f"|{group}|base"))
    assert np.abs(rig.model.evaluate(pose) - rig.model.neutral).max() > 0.01


def test_a_2025_scene_whose_plugin_is_missing():
    open_scene("aliases_2025.ma")
    with pytest.raises(InvRigError, match="load that plug-in"):
        read_rig("pSphere1")


def test_moom_is_reproduced_with_nothing_named(standin):
    open_scene("moom_rig_uvu.ma")
    assert standin.scene.passed_through["Face_Smooth"] == "polySmoothFace"
    rig = read_rig("HeadShape")
    assert {"JAW.translateX", "JAW.translateY", "JAW.rotateZ", "JAW.FB"} <= set(rig.ranges)
    assert all(
        cmds.listRelatives(plug.split(".")[0], parent=True) == ["Facial_CTRL_group"] for plug in rig.ranges
    )
    assert rig.left_out["Head_ctrl.rotateY"].kind == rig.left_out["HIP_CTRL.translateX"].kind == "head"
    rng = np.random.default_rng(0)
    poses = [{"JAW.translateY": -0.9}, {"JAW.translateY": -0.5, "JAW.rotateZ": 15, "JAW.FB": 0.6}]
    for share in (0.3, 0.3, 1, 1):
        poses.append({plug: rng.uniform(*ends) for plug, ends in rig.ranges.items() if rng.random() < share})
    assert heads.reproduce(poses, "HeadShape")[1] < 0.05

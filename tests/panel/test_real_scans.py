"""The controls for scans as they really come."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from . import demo_scene
from .demo_scene import builders, cmds, demo, keyed_weights

# isort: split
import invrig_maya


@pytest.fixture
def with_scans(open_panel, tmp_path):
    """The panel with the face, these scans as a file, and a λ of 0."""

    def start(meshes):
        face = demo_scene.build_shot(meshes=())
        np.save(tmp_path / "take.npy", meshes)
        artist = open_panel()
        with demo_scene.measuring_once():
            artist.click("take_face")
        artist.choose("source", "Files on disk")
        artist.browse("browse_scan_files", tmp_path / "take.npy")
        artist.type("lam", 0)
        return artist, face

    return start


def assert_finds_the_take(artist, face, within=2e-3):
    artist.click("solve")
    assert artist.reads() == artist.reads(level="good") != ""
    assert keyed_weights(face) == pytest.approx(demo().weights, abs=within)


def test_a_moving_head_is_named_then_solved_and_keyed(with_scans, tmp_path):
    turns = Rotation.from_euler(
        "y", np.linspace(10, 25, demo_scene.FRAMES)[:, None], degrees=True
    ).as_matrix()
    scans = demo().meshes @ turns.transpose(0, 2, 1) + [3, 0, 1]
    artist, face = with_scans(scans)
    artist.click("solve")
    assert "turn on “Head moves”" in artist.reads(level="warning")
    assert not artist["align"].isVisible()
    artist.follow("align")
    assert not artist["align"].visibleRegion().isEmpty()
    cmds.undo()

    artist.click("align")
    artist.click("take_head")
    assert_finds_the_take(artist, face)
    cmds.currentTime(9)
    assert builders.points("face", world=True) == pytest.approx(scans[8], abs=2e-3)
    artist.browse("export_poses", tmp_path / "poses.csv")
    assert np.loadtxt(tmp_path / "poses.csv", delimiter=",", skiprows=1)[-1, 5] == pytest.approx(25, abs=0.01)
    cmds.undo(), cmds.undo()
    assert not cmds.listConnections("face.rotateY")


def test_units_and_up_axis(with_scans):
    artist, face = with_scans(10 * demo().meshes[..., [0, 2, 1]] * [1, -1, 1])
    assert "Set “Units” to Millimetres" in artist.reads("scans", "warning")
    artist.click("solve")
    assert "set “Units” to Millimetres" in artist.reads(level="warning")
    artist.choose("scan_units", "Millimetres")
    artist.click("solve")
    assert "set “Up axis” to Z" in artist.reads(level="warning")
    artist.choose("scan_up", "Z")
    assert_finds_the_take(artist, face)


def test_each_warning_s_button_applies_its_remedy(with_scans):
    scans = 10 * demo().meshes[..., [0, 2, 1]] * [1, -1, 1]
    scans[:, 100:3000:7] = np.nan
    artist, face = with_scans(scans)
    artist.press("Set Units to Millimetres", "scans")
    for label in ("Turn on Scans have holes", "Set Up axis to Z"):
        artist.click("solve")
        artist.press(label)
    assert_finds_the_take(artist, face)


def test_units_that_were_set_wrongly_are_put_right(artist, face):
    artist.choose("scan_units", "Inches")
    artist.click("solve_only")
    artist.press("Set Units to Centimetres")
    artist.type("lam", 0)
    assert_finds_the_take(artist, face)


def test_holes(with_scans):
    scans = demo().meshes.copy()
    scans[:, 100:3000:7] = np.nan
    artist, face = with_scans(scans)
    artist.click("solve")
    assert "turn on “Scans have holes”" in artist.reads(level="error")
    artist.click("holes")
    assert_finds_the_take(artist, face)


def spoiled():
    scans = demo().meshes.copy()
    scans[:, :3000:60] += 4
    return scans, np.flatnonzero((scans == demo().meshes).all(axis=(0, 2)))


def test_stray_points(with_scans):
    artist, face = with_scans(spoiled()[0])
    artist.click("robust")
    assert_finds_the_take(artist, face, within=0.02)


def test_a_mask_from_a_file(with_scans, tmp_path):
    scans, good = spoiled()
    (tmp_path / "mask.csv").write_text("".join(f"{vertex},1\n" for vertex in good))
    artist, face = with_scans(scans)
    artist.choose("mask", "From a file")
    artist.browse("browse_mask_file", tmp_path / "mask.csv")
    assert artist.reads("mask") == "3,384 of 3,434 vertices count"
    assert_finds_the_take(artist, face)


def test_a_soft_selection_is_kept_after_deselecting(artist):
    artist.choose("mask", "Selected vertices")
    artist.click("take_mask")
    assert "no vertices are selected" in artist.reads(level="error").lower()
    demo_scene.scene.soft_weights = {2000: 0.25}
    cmds.select("face.vtx[0:1999]")
    artist.click("take_mask")
    cmds.select(clear=True)
    artist.click("solve")
    assert artist.session.review.latest.shot.mask.tolist() == [1] * 2000 + [0.25] + [0] * 1433


@pytest.mark.parametrize("in_scene", [True, False])
def test_another_actor(with_scans, tmp_path, in_scene):
    rig = demo().rig
    identity = 0.5 * (demo().meshes[5] - rig.neutral)
    artist, face = with_scans(demo().meshes + identity)
    if in_scene:
        cmds.select(builders.make_mesh("actor", rig.neutral + identity, rig.triangles))
        artist.click("take_actor_neutral")
    else:
        artist.browse("browse_actor_neutral", demo_scene.write_objs(tmp_path, [rig.neutral + identity]))
    assert_finds_the_take(artist, face)


@pytest.mark.parametrize(("choice", "smooth"), [("Automatic", "auto"), ("Custom", 2.5)])
def test_smoothing(with_scans, choice, smooth):
    scans = demo_scene.noisy(
        demo(120).meshes[20 : 20 + demo_scene.FRAMES]
    )  # slow enough to be no separate poses
    artist, face = with_scans(scans)
    artist.choose("smoothing", choice)
    if choice == "Custom":
        artist.type("smooth", "2,5")
    expected = invrig_maya.solve(artist.session.rig, scans, lam=0, smooth=smooth)
    artist.click("solve")
    assert artist.solution.settings.smooth == expected.settings.smooth > 0
    assert keyed_weights(face) == pytest.approx(expected.weights, abs=1e-6)


def test_constraints(artist, face):
    artist.type("leave_out", "sneer*")
    artist.type("hold", "lipPucker=0.25")
    artist.type("tie", "squint_L=frown_L")
    artist.type("oppose", "smile_*=squint_*")
    artist.click("tie_sides")
    assert artist["tabs"].tabText(3) == "Advanced (5)"
    artist.click("solve")
    weights = dict(zip(face.rig.controllers, keyed_weights(face).T))
    assert not weights["sneer_R"].any() and (weights["lipPucker"] == 0.25).all()
    assert weights["browRaise_L"].any() and (weights["browRaise_L"] == weights["browRaise_R"]).all()
    assert weights["frown_L"].any() and (weights["frown_L"] == weights["squint_L"]).all()
    assert weights["smile_L"].any() and not (weights["smile_L"] * weights["squint_L"]).any()


def test_another_topology(with_scans):
    weights = demo(96).weights[38:40]
    clouds = demo().rig.evaluate(weights)[:, demo().rig.triangles].mean(axis=2)
    artist, face = with_scans(clouds)
    assert "set “Match by” to Surface" in artist.reads("scans", "error")
    artist.choose("match", "Surface")
    assert not artist.reads("scans", "error")
    artist.click("solve")
    assert weights.max() > 0.4 and keyed_weights(face, [1, 2]) == pytest.approx(weights, abs=0.15)


@pytest.mark.parametrize("props", [0, 20])
def test_choosing_a_mesh_in_a_file(artist, tmp_path, props):
    pytest.importorskip("pxr")
    from pxr import Usd, UsdGeom

    file = Usd.Stage.CreateNew(str(tmp_path / "take.usda"))
    for name, points in (("/set/head", demo().meshes[5]), ("/set/eye", demo().meshes[5, :9])):
        UsdGeom.Mesh.Define(file, name).CreatePointsAttr().Set(points.tolist(), 6)
    others = [f"/set/prop{index}" for index in range(props)]
    for name in others:
        UsdGeom.Mesh.Define(file, name).CreatePointsAttr().Set([(0, 0, 0)], 6)
    file.Save()
    artist.choose("source", "Files on disk")
    artist.browse("browse_scan_files", tmp_path / "take.usda")
    assert "choose one with “Mesh in file”" in artist.reads("scans", "error")
    artist.click("choose_scan_mesh")
    actions = {action.text(): action for action in artist["scan_mesh_menu"].actions()}
    assert set(actions) == {"/set/head", "/set/eye", *others}
    actions["/set/head"].trigger()
    artist["scan_mesh_menu"].close()
    artist.click("solve")
    assert artist.reads().startswith("Keyed 18 controls on 1 frame:")

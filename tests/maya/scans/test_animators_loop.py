"""Solve, fix and solve again, as an animator would, on the demo face and on scenes that Maya wrote.

The scans are simulated: the rig, posed by a performance, with noise.
"""

from dataclasses import dataclass

import numpy as np
import pytest
from maya import cmds

from invrig_core.demo import make_rig
from invrig_maya import SceneRig, key, read_rig, solve
from tests.shared_data import data_path

from .. import builders, host

FRAMES = np.arange(1, 49)


@dataclass
class Stage:
    """`jaw` is the controller that moves the face most. `near` masks where it does so."""

    rig: SceneRig
    scans: np.ndarray
    jaw: str
    near: np.ndarray

    def solve_and_key(self, **options):
        solution = solve(self.rig, self.scans, **options)
        return solution, key(self.rig, solution)

    def weights(self):
        return self.rig.animation(FRAMES)

    def column(self, name):
        return self.rig.controllers.index(name)

    def error_mm(self):
        return 10 * np.sqrt(
            ((self.rig.model.evaluate(self.weights()) - self.scans) ** 2).sum(axis=2).mean(axis=1)
        )

    def keys(self, name):
        return cmds.keyframe(self.rig.channels[name], query=True, timeChange=True, valueChange=True)


def open_scene(name):
    path = data_path(f"maya/{name}").as_posix()
    cmds.file(path, open=True, force=True, prompt=False, executeScriptNodes=False)


def demo_stage():
    """With a two-sided control and a slider."""
    model = make_rig()
    pair = [model.controllers[index] for index in (2, 3)]
    rig = read_rig(builders.build_face(model, two_sided=[pair], sliders=model.controllers[:1]).mesh)
    return rig, performance_of(rig)


def scene_stage(name, mesh):
    open_scene(name)
    rig = read_rig(mesh)
    return rig, performance_of(rig)


def performance_of(rig):
    rng = np.random.default_rng(0)
    count = len(rig.controllers)
    take = np.clip(
        0.6 * np.sin(np.outer(FRAMES, rng.uniform(0.05, 0.25, count)) + rng.uniform(0, 7, count)), 0, 1
    )
    take[:, np.isin(rig.controllers, list(rig.held()))] = 0
    for pair in map(list, rig.model.opposing):
        take[:, pair] = np.maximum(take[:, pair] - take[:, pair[::-1]], 0)
    scans = rig.model.evaluate(take)
    return scans + rng.normal(0, 1e-3 * np.ptp(rig.model.neutral), scans.shape)


STAGES = {
    "demo": demo_stage,
    "face.ma": lambda: scene_stage("face.ma", "face_shapes"),
    "Head.ma": lambda: scene_stage("Head.ma", "HeadShape"),
}


@pytest.fixture(scope="module", params=STAGES)
def stage(request):
    host.new_scene()
    rig, scans = STAGES[request.param]()
    sizes = np.square(rig.model.evaluate(np.eye(len(rig.controllers))) - rig.model.neutral).sum(axis=2)
    free = ~np.isin(rig.controllers, list(rig.held()))
    is_on = solve(rig, scans[::6], lam=0.1).weights.max(axis=0) > 0.2
    jaw = int(np.argmax(sizes.sum(axis=1) * free * is_on))
    distances = np.linalg.norm(rig.model.neutral - rig.model.neutral[sizes[jaw].argmax()], axis=1)
    near = distances < np.quantile(distances, 0.15)
    return Stage(rig, scans, rig.controllers[jaw], near.astype(float))


@pytest.fixture(autouse=True)
def new_scene(stage):
    """The rig is read once, and each story is undone."""
    cmds.flushUndo()
    yield
    while not cmds.undoInfo(query=True, undoQueueEmpty=True):
        cmds.undo()


def kinds(warnings):
    return [getattr(warning, "kind", "") for warning in warnings]


@pytest.mark.parametrize("stage", ["demo", "face.ma"], indirect=True)
def test_a_masked_solve_keeps_what_the_mask_hardly_sees(stage):
    stage.solve_and_key()
    before, first = stage.weights(), stage.error_mm().mean()
    solution, keyed = stage.solve_and_key(mask=stage.near)
    kept = [stage.column(name) for name in solution.kept]
    assert before[:, kept].max() > 0.2
    assert np.array_equal(stage.weights()[:, kept], before[:, kept])
    assert not {stage.rig.channels[name] for name in solution.kept if name[-1] not in "+-"} & set(
        keyed.channels
    )
    (warning,) = (each for each in solution.warnings if kinds([each]) == ["masked"])
    assert all(name in warning for name in solution.kept)
    assert stage.error_mm().mean() < 1.25 * first


def test_a_kept_controller_is_allowed_for_at_its_animated_value(stage):
    first, _ = stage.solve_and_key()
    before = stage.keys(stage.jaw)
    solution, _ = stage.solve_and_key(keep=stage.jaw, lam=first.lam)
    assert stage.keys(stage.jaw) == before
    assert solution.rms_mm.mean() < 1.02 * first.rms_mm.mean()
    np.testing.assert_allclose(stage.error_mm(), solution.rms_mm, rtol=1e-3)
    as_if_off = solve(stage.rig, stage.scans, leave_out=stage.jaw, lam=first.lam)
    assert as_if_off.rms_mm.mean() > 1.1 * solution.rms_mm.mean()


def test_the_jaw_first_and_then_the_rest(stage):
    solution, keyed = stage.solve_and_key(only=stage.jaw)
    assert keyed.channels == (stage.rig.channels[stage.jaw],)
    rough = stage.error_mm().mean()
    np.testing.assert_allclose(stage.error_mm(), solution.rms_mm, rtol=1e-3)
    stage.solve_and_key(keep=stage.jaw)
    assert stage.error_mm().mean() < rough
    np.testing.assert_allclose(
        stage.weights()[:, stage.column(stage.jaw)], solution.weights[:, stage.column(stage.jaw)], atol=1e-6
    )


def fix_on_a_layer(stage):
    plug = stage.rig.channels[stage.jaw]
    cmds.animLayer("fixes", attribute=[plug])
    builders.animate(plug, [(20, 0), (24, 0.3), (28, 0)], animLayer="fixes", noResolve=True)
    return lambda: np.array([cmds.getAttr(plug, time=frame) for frame in FRAMES.tolist()])


@pytest.mark.parametrize("options", [{}, {"pins": [24]}, {"frames": "22-34"}], ids=str)
def test_a_fix_on_a_layer_above_stays_an_offset(stage, options):
    stage.solve_and_key()
    shown = fix_on_a_layer(stage)
    fixed = shown()
    _, keyed = stage.solve_and_key(layer="BaseAnimation", **options)
    assert keyed.layer == "BaseAnimation" and not keyed.warnings
    np.testing.assert_allclose(shown(), fixed, atol=2e-3)


def test_a_range_has_the_takes_values_and_no_step(stage):
    whole, _ = stage.solve_and_key(smooth="auto")
    before = stage.weights()
    part, _ = stage.solve_and_key(frames="20-30")
    assert (part.lam, part.settings.smooth) == (whole.lam, whole.settings.smooth)
    assert np.abs(stage.weights() - before).max() < 0.06

    def bend_at_the_ends():
        bends = np.abs(np.diff(stage.rig.model.evaluate(stage.weights()), 2, axis=0)).max(axis=(1, 2))
        return bends[[17, 18, 28, 29]].max()

    usual = bend_at_the_ends()
    stage.solve_and_key(frames="20-30", lam=300 * whole.lam)
    joined, outside = bend_at_the_ends(), np.r_[:19, 30:48]
    assert np.array_equal(stage.weights()[outside], before[outside])
    stage.solve_and_key(frames="20-30", lam=300 * whole.lam, join=False)
    assert joined < usual + (bend_at_the_ends() - usual) / 4


def test_a_pinned_frame_stays_and_its_fix_fades(stage):
    first, _ = stage.solve_and_key(smooth="auto")
    plug, column = stage.rig.channels[stage.jaw], stage.column(stage.jaw)
    frame = 10 + int(first.weights[9:38, column].argmin())
    scale = np.ptp(stage.rig.ranges[plug])
    builders.animate(plug, [(frame, cmds.getAttr(plug, time=frame) + 0.3 * scale)])
    pinned = stage.weights()[frame - 1]
    solution, _ = stage.solve_and_key(smooth="auto", pins=[frame])
    np.testing.assert_allclose(stage.weights()[frame - 1], pinned, atol=1e-7)
    correction = stage.weights()[:, column] - first.weights[:, column]
    assert correction[frame - 1] == pytest.approx(0.3, abs=1e-4)
    assert np.abs(np.diff(correction)).max() < 0.08
    assert np.abs(correction[np.abs(FRAMES - frame) > 9]).max() < 1e-4
    np.testing.assert_allclose(stage.error_mm(), solution.rms_mm, rtol=1e-3)

"""With no option, a take solves as it does with an expert's, and says what was found."""

import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest

from invrig_core import InvRigError, Preset, Settings, demo, load_scans, solve
from invrig_core.model.scans import ArrayScans
from invrig_core.model.setup import Setup
from invrig_core.pipeline.inputs import inputs_from
from invrig_core.pipeline.inspect import inspect
from invrig_core.pipeline.run import make_plan
from tests.core.rigs import error_mm, moving, noisy, roughness
from tests.shared_data import aura, aura_rig, capture, capture_rig

RIG = demo.make_rig()
TRUTH = demo.make_take(RIG)[:40]
CLEAN = RIG.evaluate(TRUTH)
SCANS = noisy(CLEAN, 0.02)
STL_ORDER = np.array(list(dict.fromkeys(RIG.triangles.ravel().tolist())))


def z_up(scans):
    return scans[..., [0, 2, 1]] * [1, -1, 1]


def holed(scans, value):
    return np.where(np.random.default_rng(1).random((*scans.shape[:2], 1)) < 0.02, value, scans)


def strayed(scans):
    rng = np.random.default_rng(2)
    return scans + rng.normal(0, 1, scans.shape) * (rng.random((*scans.shape[:2], 1)) < 0.011)


def drifting(scans, mm):
    return scans + np.linspace(0, mm / 10, len(scans))[:, None, None] * np.array([0.5, 0.7, 0.5])


EVERYTHING = {"scan_scale": 0.1, "scan_turn": -90, "align": True, "holes": True, "robust": True}
FAULTS = {
    "cm, head is still": (np.array, {}),
    "mm, head is still": (lambda scans: 10 * scans, {"scan_scale": 0.1}),
    "m, head is still": (lambda scans: scans / 100, {"scan_scale": 100}),
    "in, head is still": (lambda scans: scans / 2.54, {"scan_scale": 2.54}),
    "cm, z up, head is still": (z_up, {"scan_turn": -90}),
    "cm, head moves": (lambda scans: drifting(scans, 0.5), {"align": True}),
    "cm, head is still, 2% holes": (lambda scans: holed(scans, np.nan), {"holes": True}),
    "mm, head is still, 2% holes": (lambda scans: 10 * holed(scans, 0), {"holes": True, "scan_scale": 0.1}),
    "cm, head is still, 1% stray vertices": (strayed, {"robust": True}),
    "mm, z up, head moves, 2% holes, 1% stray vertices": (
        lambda scans: holed(10 * z_up(strayed(moving(scans)[0])), 0),
        EVERYTHING,
    ),
}


def setup_of(scans, rig=RIG, **options):
    return inspect(*inputs_from(rig, scans, **options))


@pytest.mark.parametrize("summary", FAULTS)
def test_a_fault_is_found_and_solved_as_an_expert_would(summary):
    spoil, options = FAULTS[summary]
    scans, plain = spoil(SCANS), {"scan_scale": 1, "scan_turn": 0, "align": False, "robust": False}
    found, expert = solve(RIG, scans), solve(RIG, scans, **(plain | options))
    assert (found.setup.summary, found.warnings) == (summary, ())
    np.testing.assert_array_equal(found.weights, expert.weights)
    assert error_mm(RIG, found.weights, CLEAN).mean() < 0.1


@pytest.mark.parametrize("summary", FAULTS)
def test_clean_scans_stay_exact(summary):
    scans = moving(CLEAN[:9])[0] if summary == "cm, head moves" else FAULTS[summary][0](CLEAN[:9])
    assert error_mm(RIG, solve(RIG, scans, lam=0).weights, CLEAN[:9]).max() < 0.003


@pytest.mark.parametrize("size", [1.02, 0.8, 7.3])
def test_a_scale_that_is_no_unit(size):
    assert setup_of(size * SCANS[::4], lam=1).settings.scan_scale == pytest.approx(1 / size, rel=1e-3)


def test_an_actor_keeps_their_own_size():
    actor = 11 * RIG.neutral
    solution = solve(RIG, 10 * (CLEAN[::4] - RIG.neutral) + actor, actor_neutral=ArrayScans(actor), lam=0)
    assert solution.setup.summary == "mm, head is still"
    np.testing.assert_allclose(solution.weights, TRUTH[::4], atol=1e-3)


def test_a_rig_that_has_z_up():
    shapes = [replace(shape, offsets=z_up(shape.offsets)) for shape in RIG.shapes]
    solution = solve(replace(RIG, neutral=z_up(RIG.neutral), shapes=shapes), CLEAN[::8], lam=0)
    assert (solution.settings.scan_turn, solution.poses) == (90, None)
    np.testing.assert_allclose(solution.weights, TRUTH[::8], atol=1e-3)


@pytest.mark.parametrize("order", [STL_ORDER, np.arange(RIG.vertex_count) ^ 1], ids=["as in STL", "in pairs"])
def test_an_order_that_keeps_vertices_near_their_own_is_no_registration(order):
    with pytest.raises(InvRigError, match="another vertex order"):
        solve(replace(RIG, triangles=()), 10 * moving(CLEAN[20:21, order % RIG.vertex_count])[0])


def test_a_jaw_that_opens_beyond_its_range_is_no_patch_of_strays():
    jaw = RIG.evaluate(np.array(RIG.controllers) == "jawOpen") - RIG.neutral
    solution = solve(RIG, RIG.neutral + np.linspace(0, 1.9, 6)[:, None, None] * jaw, lam=0)
    assert not solution.settings.robust and not solution.repairs.any()
    assert solution.weights[3:, RIG.controllers.index("jawOpen")].min() == 1


def test_another_vertex_order_is_matched_as_a_surface():
    order = np.random.default_rng(0).permutation(RIG.vertex_count)
    solution = solve(RIG, CLEAN[20:21, order])
    assert solution.setup.summary.startswith("another vertex order, cm")
    assert error_mm(RIG, solution.weights, CLEAN[20:21]).max() < 0.3


@pytest.mark.parametrize("count", [3, 4, 5, 20])
def test_separate_poses_are_not_smoothed(count):
    rng = np.random.default_rng(0)
    scans = noisy(RIG.evaluate(rng.random((count, 18)) * (rng.random((count, 18)) < 0.3)), 0.02)
    found, told = solve(RIG, scans), solve(RIG, scans, separate_poses=True)
    assert found.setup.summary == "cm, head is still, separate poses"
    np.testing.assert_array_equal(found.weights, told.weights)


def test_a_performance_is_smoothed():
    assert roughness(solve(RIG, SCANS).weights) < roughness(solve(RIG, SCANS, separate_poses=True).weights)


def test_what_the_user_gives_wins_also_over_a_preset():
    scans, aligned = drifting(SCANS[:8], 1), Preset(Settings(align=True, holes=True))
    assert solve(RIG, scans, lam=1, align=False).poses is None
    assert solve(RIG, scans, Settings(lam=1, align=False), preset=aligned).poses is None
    assert solve(RIG, SCANS[:8], Settings(lam=1), align=None, preset=aligned).poses is not None
    with pytest.raises(InvRigError, match=r"frame 1: vertex \d+ is NaN"):
        solve(RIG, holed(scans, np.nan), lam=1, holes=False, preset=aligned)


def test_what_a_file_is_said_to_hold_is_not_looked_for(tmp_path):
    np.save(tmp_path / "take.npy", 10 * z_up(SCANS[:4]))
    found, given = (
        solve(RIG, load_scans(tmp_path / "take.npy", **how), lam=1)
        for how in ({}, {"units": "mm", "up": "z"})
    )
    assert (found.setup.summary, given.setup.summary) == ("mm, z up, head is still", "head is still")
    assert found.setup.flags()[-4:] == ["--scan-units", "mm", "--scan-up", "z"]
    np.testing.assert_array_equal(found.weights, given.weights)


def test_a_range_has_the_setup_of_its_take_whatever_lies_outside_it():
    scans = list(np.concatenate([SCANS[:10], moving(SCANS[10:])[0]]))
    assert setup_of(scans, frames="1-5") == setup_of(scans)
    scans[-1] = scans[-1][:9]
    assert solve(RIG, scans, frames="1-5").frames.tolist() == [1, 2, 3, 4, 5]


def test_a_setup_survives_json_and_what_was_found_is_not_kept_for_other_takes():
    setup = setup_of(10 * SCANS[:4], lam=2, robust=False, hold="jawOpen=0.5")
    assert Setup.from_dict(setup.to_dict()) == setup
    kept = setup.for_other_takes
    assert (kept.lam, kept.robust, kept.align, kept.scan_scale, kept.match) == (2, False, None, None, "auto")
    assert " ".join(setup.flags()).endswith("--no-robust --hold jawOpen=0.5 --scan-units mm")


@pytest.mark.parametrize("spoil", [lambda scans: scans + 0.1, strayed, lambda scans: holed(scans, 0)])
def test_a_fault_that_the_sample_misses_is_mended_in_its_frames(spoil):
    scans = SCANS.copy()
    scans[3:5] = spoil(scans[3:5])
    sound, solution = solve(RIG, SCANS), solve(RIG, scans)
    assert solution.setup.summary == sound.setup.summary
    assert np.flatnonzero(solution.repairs).tolist() == [3, 4]
    assert np.abs(solution.weights - sound.weights).max() < 0.02
    np.testing.assert_allclose(solve(RIG, scans, solution.settings).weights, solution.weights, atol=1e-6)


def test_derived_scans_keep_their_warnings():
    scans = ArrayScans(10 * SCANS[:3])
    scans.warnings = ("a frame is missing",)
    assert scans.converted(0.1).warnings == solve(RIG, scans, lam=1).warnings == scans.warnings


def test_a_rig_cannot_be_changed_under_its_tables():
    delta = np.ones((RIG.vertex_count, 3))
    shape = replace(RIG.shapes[0], vertices=np.arange(len(delta)), offsets=delta)
    delta[:] = 2
    assert (shape.offsets == 1).all()
    for array in (RIG.neutral, RIG.triangles, shape.offsets):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


def test_a_rig_keeps_nothing_of_an_actor():
    inputs, settings = inputs_from(RIG, SCANS[:2], actor_neutral=SCANS[0], mask=np.arange(len(SCANS[0])) > 9)
    model = weakref.ref(make_plan(inputs, settings).binding.model)
    del inputs
    gc.collect()
    assert model() is None


def test_half_a_millimetre_of_drift_on_aura():
    clean = aura().evaluate(aura().take()[600:640])
    still = aura().noisy(clean)
    assert setup_of(still, aura_rig(), lam=1).summary == "cm, head is still"
    assert setup_of(drifting(still, 0.5), aura_rig(), lam=1).summary == "cm, head moves"


def test_captured_registered_poses():
    solution = solve(capture_rig(), capture().registered)
    assert (solution.setup.summary, solution.warnings) == ("cm, head is still, separate poses", ())
    assert capture().face_error_mm(solution.weights) < 0.5

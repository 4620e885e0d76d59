"""Raw scans of another face: its lips and lids, which planes cannot follow, and its rest."""

from dataclasses import replace

import numpy as np
import pytest

from invrig_core import calibrate, solve
from invrig_core.binding.retargeting.character import character_of
from invrig_core.binding.retargeting.openings import Closure, Openings, lips_parted
from invrig_core.demo import actor as performer
from invrig_core.demo import make_rig
from invrig_core.formats.actors import actor_bytes, actor_from_bytes
from invrig_core.model.actor import NO_OPENINGS
from tests.core.terms.camera import depth_scan
from tests.shared_data import aura_rig, capture, faces

RIG = make_rig()
CHARACTER = character_of(RIG)
RAW = {"match": "surface", "separate_poses": True}


def scan(seed, **pose):
    return depth_scan(performer.points(pose), performer.triangles(), seed)


def lips_mm(weights):
    moved = CHARACTER.skin.evaluate(weights) - CHARACTER.points
    return 10 * (moved[:, CHARACTER.lips.lower] - moved[:, CHARACTER.lips.upper]) @ CHARACTER.down


@pytest.fixture(scope="module")
def actor():
    shut = dict.fromkeys(RIG.controllers, 0.0) | {"blink_L": 1, "blink_R": 1}
    made = calibrate(RIG, [scan(1, blink_L=1, blink_R=1)], {1: shut}, actor_neutral=scan(0), match="surface")
    return actor_from_bytes(actor_bytes(made))


def test_what_is_shut_is_shut_and_rest_is_rest(actor):
    scans = [
        scan(0),
        scan(2, blink_L=1),
        scan(3, blink_L=0.95, blink_R=0.95, smile_L=0.6),
        scan(4, jawOpen=0.2),
    ]
    weights = solve(RIG, scans, actor=actor, **RAW).weights
    assert weights[0].max() < 0.05
    np.testing.assert_allclose(weights[:, :2], [[0, 0], [1, 0], [1, 1], [0, 0]], atol=0.15)
    assert np.abs(lips_mm(weights)[:3]).max() < 1 and lips_mm(weights)[3] > 2.5


def test_lids_are_steady_in_a_take_in_which_they_are_mostly_shut(actor):
    acted = [1] * 7 + [0.4] * 5
    scans = [scan(seed, blink_L=each, blink_R=each) for seed, each in enumerate(acted, 10)]
    lids = solve(RIG, scans, actor=actor, match="surface", separate_poses=False).weights[:, :2]
    assert lids[:7].min() > 0.85 and np.abs(np.diff(lids[8:], 2, axis=0)).max() < 0.1


def test_an_eye_that_is_masked_does_not_blink(actor):
    is_far = np.linalg.norm(RIG.neutral - CHARACTER.points[CHARACTER.lids[0].upper], axis=1) > 3
    weights = solve(RIG, [scan(6, blink_L=1, blink_R=1)], actor=actor, mask=is_far, **RAW).weights[0]
    masked, other = (weights[lid.closer] for lid in CHARACTER.lids)
    assert masked < 0.3 and other > 0.85


def test_an_actor_of_version_1_has_no_openings_and_still_learns_and_solves(actor):
    old = replace(actor, examples=(), openings=NO_OPENINGS)
    scans = [scan(5, jawOpen=0.8)]
    taught = actor_from_bytes(actor_bytes(calibrate(RIG, scans, {1: {"jawOpen": 0.8}}, actor=old)))
    solved = solve(RIG, scans, actor=taught, **RAW).weights[0, RIG.controllers.index("jawOpen")]
    assert solved == pytest.approx(0.8, abs=0.05)


def dented(depth_mm, nearer_mm=0.0):
    """A flat face across the eyes, with a slit where each is."""
    axes = np.array([np.cross(CHARACTER.front, CHARACTER.down), CHARACTER.down, CHARACTER.front])
    x, y = np.mgrid[-60:60:0.7, -20:20:0.7].reshape(2, -1)
    middle = np.mean([CHARACTER.points[[lid.upper, lid.lower]] for lid in CHARACTER.lids], axis=(0, 1))
    return middle + CHARACTER.scale * np.c_[x, y, nearer_mm - depth_mm * (np.abs(y) < 4)] @ axes


@pytest.mark.parametrize(
    ("points", "is_blink"),
    [(dented(0), True), (dented(3), False), (dented(0, nearer_mm=15), False), (dented(0)[:0], False)],
    ids=["shut", "open", "under a hand", "not scanned"],
)
def test_with_no_example_a_blink_is_a_dent_that_goes(actor, points, is_blink):
    openings = Openings(CHARACTER, RIG.neutral)
    untaught = replace(actor, examples=(), openings=openings.measured(dented(3), RIG.neutral))
    closure, likeness = Closure(untaught, 0, CHARACTER.lids[0]).of(openings.measured(points, RIG.neutral))
    assert min(closure, 1) * likeness == pytest.approx(float(is_blink), abs=0.05)


def test_examples_with_open_eyes_spare_true_blinks_and_mend_false_ones(actor):
    openings = Openings(CHARACTER, RIG.neutral)
    rest, sneer, squint, shut = (openings.measured(dented(mm), RIG.neutral) for mm in (3, 1.4, 0.8, 0))

    def closure(open_eyed, measured):
        example = actor.examples[0]._replace(weights=np.zeros(len(RIG.controllers)), openings=open_eyed)
        taught = replace(actor, examples=(example,), openings=rest)
        return Closure(taught, 0, CHARACTER.lids[0]).of(measured)[0]

    assert closure(sneer, shut) == pytest.approx(closure(rest, shut))
    assert closure(rest, squint) > 0.95 and closure(squint, squint) < 0.75


def test_lips_that_were_not_scanned_may_have_any_gap():
    least, most = lips_parted(*[Openings(CHARACTER, RIG.neutral).measured(dented(3), RIG.neutral)] * 2)
    assert least == 0 and most > 50


def test_a_captured_blink_needs_no_example():
    rig, heads = aura_rig(), [capture().cloud(frame, "head") for frame in (0, 2, 19)]
    weights = solve(rig, heads, actor_neutral=heads[0], align=True, **RAW).weights
    blinks = weights[:, [rig.controllers.index(f"eyesClosed_{side}") for side in "LR"]]
    assert weights[0].max() < 0.06 and blinks[1].max() < 0.3 and blinks[2].min() > 0.85
    character = character_of(rig)
    heights = character.skin.evaluate(weights) @ character.down
    gaps = np.array([heights[:, lid.lower] - heights[:, lid.upper] for lid in character.lids])
    assert (gaps[:, 2] < 0.1 * gaps[:, 0]).all(), "nothing widens the eyes again"


def test_the_holes_of_a_sparse_scan_are_no_open_eye(actor):
    openings, flat = Openings(CHARACTER, RIG.neutral), dented(0)
    rest, other = (
        openings.measured(np.random.default_rng(seed).permutation(flat)[:700], RIG.neutral) for seed in (0, 1)
    )
    closure = Closure(replace(actor, examples=(), openings=rest), 0, CHARACTER.lids[0])
    assert abs(closure.of(other)[0]) < 0.1


def test_a_jaw_that_falls_open_after_a_poor_frame_is_followed():
    rig, actor, rng = aura_rig(), faces().load("avatar"), np.random.default_rng(0)
    jaw = actor.deltas[faces().NAMES.index("jawOpen")]
    skins = [
        faces().sample(actor.neutral + each * jaw, actor.triangles, 150_000, rng) for each in (0, 0, 0.7)
    ]
    clouds = [
        rng.normal(skin[faces().seen(skin, skin)][:25_000], noise)
        for skin, noise in zip(skins, (0.03, 0.06, 0.03))
    ]
    solution = solve(rig, clouds, actor_neutral=clouds[0], match="surface", align=True, separate_poses=False)
    assert solution.weights[2, rig.controllers.index("jawDrop")] > 0.6


def test_the_noise_that_captured_examples_teach_is_not_fitted_to_cleaner_scans():
    rig, person = aura_rig(), capture()
    off = dict.fromkeys(rig.controllers, 0.0)
    asked = {1: ["jawDrop"], 2: ["lipCornerPuller_L", "lipCornerPuller_R"], 3: ["browDown_L", "browDown_R"]}
    neutral, *scans = (person.cloud(frame, "head") for frame in (0, *asked))
    examples = {frame: off | dict.fromkeys(names, 1) for frame, names in asked.items()}
    actor = calibrate(rig, scans, examples, actor_neutral=neutral)
    rest = solve(rig, [depth_scan(person.registered[0], person.triangles)], actor=actor).weights
    assert rest.max() < 0.4

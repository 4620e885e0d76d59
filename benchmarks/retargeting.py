"""An actor on another character, at default settings and on one thread.

    python -m benchmarks.retargeting [simulated] [raw] [expressions] [video] [length]

simulated, raw: one face with ARKit's shapes acts and another plays it back, scored by data/faces/faces.py.
expressions: a captured person's 19 expressions on MakeHuman, as registered meshes and as raw depth.
    Which controllers each expression asks for is model-labelled.
video: captured MediaPipe landmarks with no map, against the tracker's own scores.
length: time and memory for a take, and for one ten times as long.
"""

import sys
import time
import tracemalloc
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from invrig_core import calibrate, load_scans, solve
from invrig_core.binding.retargeting.character import character_of
from tests.core.terms.camera import depth_scan
from tests.shared_data import arkit_rig, aura_rig, capture, capture_rig, data_path, faces

from .measuring import one_thread, table

PAIRS = (("avatar", "makehuman"), ("makehuman", "avatar"))
ASKED = [
    "jawOpen",
    "mouthSmile",
    "browDown",
    "browInnerUp+browOuterUp",
    "noseSneer",
    "jawLeft",
    "jawRight",
    "jawForward",
    "mouthLeft",
    "mouthRight",
    "mouthDimple",
    "mouthShrugLower",
    "mouthPucker",
    "mouthFunnel",
    "mouthFrown",
    "mouthRollLower+mouthRollUpper",
    "mouthStretch",
    "cheekPuff",
    "eyeBlink",
]


def examples(frames, weights):
    return {int(frame): dict(zip(faces().NAMES, row)) for frame, row in zip(frames, weights)}


def cases():
    for actor, name in PAIRS:
        yield faces().Case(faces().load(actor), faces().load(name), faces().performance()), arkit_rig(name)


def scores_table(scores):
    names = list(next(iter(scores.values()))[0])
    rows = (
        (case, *(f"{np.nanmean([each[name] for each in both]):.3f}" for name in names))
        for case, both in scores.items()
    )
    table(["Mean of both ways", *names], *rows)


def simulated():
    scores = {"no example": [], "12 examples": [], "12 sloppy examples": []}
    for case, rig in cases():
        scores["no example"].append(
            case.score(solve(rig, case.scans, actor_neutral=case.actor_neutral).weights)
        )
        for name, sloppy in (("12 examples", 0), ("12 sloppy examples", 0.2)):
            scans, wanted = case.examples(12, sloppy)
            poses = examples(len(case.scans) + 1 + np.arange(12), wanted)
            actor = calibrate(rig, case.scans + scans, poses, actor_neutral=case.actor_neutral)
            scores[name].append(case.score(solve(rig, case.scans, actor=actor).weights))
    scores_table(scores)


def raw():
    scores = []
    for case, rig in cases():
        (scans, wanted), neutral = case.examples(12, raw=True), case.scan(0 * case.truth[:1], raw=True)[0]
        actor = calibrate(rig, scans, examples(range(1, 13), wanted), actor_neutral=neutral)
        solution = solve(rig, case.scan(case.truth, raw=True), actor=actor, separate_poses=True)
        scores.append(case.score(solution.weights))
    scores_table({"raw, 12 examples": scores})


def scanned_again(frames):
    """Simulated depth scans of the registered meshes, which lie about 1 mm from the Kinect's."""
    return [depth_scan(capture().registered[frame], capture().triangles, frame) for frame in frames]


def expressions():
    rig = arkit_rig("makehuman")
    wanted = np.zeros((len(ASKED), len(rig.controllers)))
    for row, asked in zip(wanted, ASKED):
        row[[column for stem in asked.split("+") for column in faces().columns(stem)]] = 1

    def row(name, weights):
        hits = wanted[np.arange(19), np.argmax(weights, axis=1)].sum()
        strays = (weights * (1 - wanted)).sum(axis=1)
        return name, f"{hits:.0f} of 19", f"{strays.mean():.1f}", f"{strays.max():.1f}"

    def rows(kind, neutral, *scans, again=None):
        actor = calibrate(rig, scans, examples(range(1, 20), wanted), actor_neutral=neutral)
        yield row(f"{kind}, no example", solve(rig, scans, actor_neutral=neutral).weights)
        others = [solve(rig, [scan], actor=actor.without(at)).weights[0] for at, scan in enumerate(scans)]
        yield row(f"{kind}, taught by the others", others)
        yield row(f"{kind}, taught by all", solve(rig, scans, actor=actor).weights)
        if again:
            yield row(f"{kind}, taught by all, on other scans", solve(rig, again, actor=actor).weights)

    table(
        ["Scans", "Asked is strongest", "Strays, mean", "most"],
        *rows("Registered", *capture().registered),
        *rows(
            "Kinect",
            *(capture().cloud(frame, "head") for frame in range(20)),
            again=scanned_again(range(1, 20)),
        ),
    )


def video_row(take, name, rig):
    with np.load(data_path("captured/video.npz")) as file:
        points, tracked = file[f"{take}_points"], dict(zip(file["names"], file[f"{take}_scores"].T))
    weights, character = solve(rig, points).weights, character_of(rig)
    lids = weights[:, [lid.closer for lid in character.lids]]
    pairs = (
        (weights[:, character.jaw], tracked["jawOpen"]),
        (lids.sum(axis=1), tracked["eyeBlinkLeft"] + tracked["eyeBlinkRight"]),
    )
    drops = (character.skin.evaluate(weights) - character.points) @ character.down / character.scale
    is_shut = np.linalg.norm(points[:, 13] - points[:, 14], axis=1) < 0.1  # the middles of the inner lips
    shut = (drops[is_shut, character.lips.lower] - drops[is_shut, character.lips.upper] < 1).mean()
    figures = *(np.corrcoef(*pair)[0, 1] for pair in pairs), lids.min(axis=1).max(), shut
    return f"{take} on {name}", *(f"{each:.2f}" for each in figures)


def video():
    rigs = {
        "MakeHuman": arkit_rig("makehuman"),
        "the avatar": arkit_rig("avatar"),
        "the person": capture_rig(),
        "Aura": aura_rig(),
    }
    table(
        ["Take", "Jaw, correlation", "Blink, correlation", "Blink, peak of both lids", "Lips that shut"],
        *(video_row(take, *rig) for take in ("speech", "smile", "cry_laugh") for rig in rigs.items()),
    )


def length():
    rig, costs = arkit_rig("makehuman"), []
    with np.load(data_path("captured/video.npz")) as file, TemporaryDirectory() as folder:
        actor = calibrate(rig, file["speech_points"], {})
        for repeats in (2, 20):
            np.save(path := Path(folder, f"{repeats}.npy"), np.tile(file["speech_points"], (repeats, 1, 1)))
            tracemalloc.start()
            started = time.process_time()
            solve(rig, load_scans(path), actor=actor)
            costs.append((time.process_time() - started, tracemalloc.get_traced_memory()[1]))
            tracemalloc.stop()
    table(
        ["Frames", "Time", "Peak memory"],
        ("10 times", *(f"{ratio:.2f} times" for ratio in np.divide(*costs[::-1]))),
    )


def main():
    parts = {part.__name__: part for part in (simulated, raw, expressions, video, length)}
    with one_thread():
        for name in sys.argv[1:] or parts:
            parts[name]()


if __name__ == "__main__":
    main()

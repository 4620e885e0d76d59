"""The preview poses the face at once, by a sketch, and then by the frame's solve."""

import os
import threading
from dataclasses import replace

import numpy as np
import pytest

from invrig_core import Cancelled

from .. import demo_scene
from ..demo_scene import cmds, demo, is_painted, pose_of, solved

# isort: split
import invrig_maya
from invrig_maya.panel.form.values import Form
from invrig_maya.panel.jobs import Job, holding
from invrig_maya.panel.results import frame_results
from invrig_maya.panel.results.frame_results import FrameResults
from invrig_maya.panel.results.lambda_steps import lam_at, solve_one
from invrig_maya.scans.sources import files


@pytest.fixture
def gate(monkeypatch):
    """While it is clear, the preview's solves wait."""
    event = threading.Event()
    event.set()
    monkeypatch.setattr(frame_results, "solve_one", lambda *given: event.wait() and solve_one(*given))
    yield event
    event.set()


def shots_of(scans, form):
    with demo_scene.measuring_once():
        rig = invrig_maya.read_rig("face")
    return [invrig_maya.gather(rig, scans, form.settings(()), frames=[at + 1]) for at in range(len(scans))]


def settled(results, form):
    results.at(form)
    for job in results.jobs.values():
        job.outcome()
    return results.at(form)


def test_a_new_frame_is_posed_before_it_is_solved_and_measured_only_after(artist, face, gate):
    artist.type("lam", 1)
    artist.click("preview")
    artist.click("heat_map")
    gate.clear()
    artist.session.go_to(6)
    assert pose_of(face) == pytest.approx(solved(6, 1), abs=0.03) and not is_painted()
    assert "Frame 6, roughly" in artist["plan"].text() and "error" not in artist["plan"].text()
    gate.set()
    artist.wait()
    assert pose_of(face) == pytest.approx(solved(6, 1), abs=2e-3) and is_painted()
    assert "roughly" not in artist["plan"].text() and "error" in artist["plan"].text()


def test_a_raw_scan_follows_the_slider_at_once_and_is_then_solved_there(face):
    form = Form(match="surface", lam=lam_at(-30))
    (shot,) = shots_of(demo().meshes[5:6, demo().rig.triangles].mean(axis=2), form)
    results, moved = FrameResults(shot, range(10, 12)), replace(form, lam=lam_at(10))
    close, sketch, exact = settled(results, form).solution, results.at(moved), solve_one(shot, moved).solution
    assert sketch.is_sketch and sketch.solution.lam == moved.lam
    gaps = [np.abs(each.weights - exact.weights).sum() for each in (sketch.solution, close)]
    assert gaps[0] < 0.5 * gaps[1]
    result = settled(results, moved)
    assert result.solution.weights == pytest.approx(exact.weights) and not result.is_sketch


def test_a_head_that_has_gone_elsewhere_waits_for_its_search(face):
    form, cloud = (
        Form(match="surface", align=True, lam=0.1),
        demo().meshes[5, demo().rig.triangles].mean(axis=1),
    )
    first, second, third = shots_of(np.array([cloud, cloud + 50, cloud + 50.5]), form)
    before = FrameResults(first, range(0))
    weights = settled(before, form).solution.weights
    results = FrameResults(second, range(0), before)
    assert results.at(form) is None
    assert settled(results, form).solution.weights == pytest.approx(weights, abs=0.1)
    after = FrameResults(third, range(0), results)
    assert after.at(form).is_sketch
    after.cancel()


def test_the_files_of_a_take_are_opened_again_only_when_they_change(artist, face, tmp_path, monkeypatch):
    path, opened, load = tmp_path / "take.npy", [], files.load_scans
    np.save(path, demo().meshes)
    artist.choose("source", "Files on disk")
    artist.browse("browse_scan_files", path)
    artist.type("lam", 1)
    monkeypatch.setattr(files, "load_scans", lambda *given, **more: opened.append(1) or load(*given, **more))
    artist.click("preview")
    opened.clear()
    for frame in (4, 6):
        artist.go_to(frame)
    assert not opened and pose_of(face) == pytest.approx(solved(6, 1), abs=2e-3)
    np.save(path, demo().meshes[::-1])
    os.utime(path, (0, 0))
    cmds.currentTime(4)
    artist.wait()
    assert opened and pose_of(face) == pytest.approx(solved(9, 1), abs=2e-3)


def test_a_job_waits_while_the_face_is_posed_and_never_starts_if_it_is_cancelled_by_then():
    ran = threading.Event()
    with holding():
        unwanted, wanted = Job(lambda _: pytest.fail("it ran")), Job(lambda _: ran.set())
        assert not ran.wait(0.05)
        unwanted.cancel()
    assert wanted.outcome() is None and ran.is_set()
    with pytest.raises(Cancelled):
        unwanted.outcome()

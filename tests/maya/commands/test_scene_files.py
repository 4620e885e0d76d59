"""Scenes as a farm meets them: from a newer Maya, with Alembic scans, or with plug-ins that it lacks."""

import json

import pytest
from maya import cmds

from invrig_maya.commands.mayapy import main

from .. import host, toys
from ..toys import TAKE, animation, assert_close


@pytest.fixture(autouse=True)
def shot(standin, new_scene):
    standin.scene.plugins.pop("AbcImport", None)
    toys.face()
    toys.scan()


def saved(path):
    cmds.file(rename=path.as_posix())
    cmds.file(save=True, type="mayaAscii" if path.suffix == ".ma" else "mayaBinary")
    host.new_scene()
    return path


def run(scene, output, mesh="face"):
    return main([str(scene), mesh, "--scans=scan", "--frames=1-4", "--lambda=0", "-o", str(output)])


def test_a_scene_from_a_newer_update(tmp_path):
    scene = saved(tmp_path / "shot.ma")
    scene.write_text(json.dumps({**json.loads(scene.read_text()), "maya": "2025ff04"}))
    assert run(scene, tmp_path / "out.ma") == 0
    assert_close(animation(), TAKE)


def test_an_alembic_scan_gets_its_plugin(standin, tmp_path, capsys):
    standin.scene.node("scan_cache").data["plugin"] = "AbcImport"
    assert run(saved(tmp_path / "shot.ma"), tmp_path / "out.ma") == 0
    assert_close(animation(), TAKE)
    assert capsys.readouterr().err == ""


@pytest.fixture
def needs_renderer(standin):
    standin.scene.node(toys.node("network", "renderOptions")).data["plugin"] = "mtoa"


def test_a_missing_plugin_is_a_warning_while_the_face_is_there(needs_renderer, tmp_path, capsys):
    scene = saved(tmp_path / "shot.mb")
    assert run(scene, tmp_path / "out.mb") == 0
    assert_close(animation(), TAKE)
    (line,) = capsys.readouterr().err.splitlines()
    assert "warning" in line and "shot.mb: it opened with errors" in line and "mtoa" in line
    assert run(scene, tmp_path / "other.mb", mesh="nobody") == 1
    assert "Maya cannot open it" in capsys.readouterr().err


def test_a_format_that_unknown_nodes_forbid_is_refused_before_the_solve(needs_renderer, tmp_path, capsys):
    scene = saved(tmp_path / "shot.mb")
    assert run(scene, tmp_path / "out.ma") == 1
    printed = capsys.readouterr()
    assert "Reading" not in printed.out and "Solving" not in printed.out
    assert "renderOptions" in printed.err and "save it as .mb" in printed.err
    assert list(tmp_path.iterdir()) == [scene]

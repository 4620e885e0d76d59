"""The manual's Maya examples run."""

import shlex

import pytest
from maya import cmds

from tests.test_manual import examples

from . import host, toys
from .commands.test_mayapy import mayapy


@pytest.fixture(autouse=True)
def shot(new_scene):
    toys.face()
    toys.scan()
    cmds.playbackOptions(minTime=1, maxTime=4)


def test_the_python_example():
    names = {}
    exec(*examples("docs/maya.md", "python"), names)
    toys.assert_close(names["solution"].weights, toys.TAKE, 0.01)
    assert toys.key_times("shapes.a") == toys.key_times("face.rotateY") == [1, 2, 3, 4]


def test_the_readme_python():
    exec(*examples("README.md", "python", "invrig_maya"), {})
    toys.assert_close(toys.animation(), toys.TAKE, 0.01)


def test_the_readme_mayapy_command(tmp_path):
    cmds.file(rename=(tmp_path / "shot.ma").as_posix())
    cmds.file(save=True, type="mayaAscii")
    _, script, *words = shlex.split(*examples("README.md", "sh", "mayapy"))
    assert (host.ROOT / script / "__main__.py").exists()
    done = mayapy(*(tmp_path / word if word.endswith(".ma") else word for word in words))
    assert done.returncode == 0, done.stderr
    cmds.file((tmp_path / "solved.ma").as_posix(), open=True, force=True)
    toys.assert_close(toys.animation(), toys.TAKE, 0.01)

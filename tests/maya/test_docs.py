"""The manual's example runs."""

import re

from maya import cmds

from . import host, toys


def test_the_python_example():
    toys.face()
    toys.scan()
    cmds.playbackOptions(minTime=1, maxTime=4)
    page = (host.ROOT / "docs" / "maya.md").read_text(encoding="utf-8")
    names = {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    toys.assert_close(names["solution"].weights, toys.TAKE, 0.01)
    assert toys.key_times("shapes.a") == toys.key_times("face.rotateY") == [1, 2, 3, 4]

"""InvRig's own time for 1,000 frames of Aura in a scene, and its calls: `python -m benchmarks.scene_takes`.

It runs over the stand-in, whose time is taken off. In Maya each call and each evaluation costs its own.
"""

import functools
import inspect
import sys
import time

import numpy as np

from benchmarks.measuring import one_thread, table
from tests.maya import host
from tests.shared_data import aura

FRAMES = 1000


class Meter:
    """Counts the calls into Maya, and the time spent inside them."""

    def __init__(self):
        self.calls, self._inside, self._is_inside = 0, 0.0, False
        for name in ("cmds", "OpenMaya", "api.OpenMaya", "api.OpenMayaAnim"):
            module = sys.modules[f"maya.{name}"]
            for owner in (module, *filter(inspect.isclass, vars(module).values())):
                self._watch(owner)

    def _watch(self, owner):
        for name, member in list(vars(owner).items()):
            label = f"{owner.__name__.rpartition('.')[2]}.{name}"
            if name.startswith("_") and name not in ("__init__", "__new__"):
                continue
            if inspect.isfunction(member):
                setattr(owner, name, self._metered(label, member))
            elif isinstance(member, property):
                setattr(owner, name, member.getter(self._metered(label, member.fget)))
            elif isinstance(member, (staticmethod, classmethod)):
                setattr(owner, name, type(member)(self._metered(label, member.__func__)))

    def _metered(self, label, function):
        @functools.wraps(function)
        def call(*arguments, **flags):
            if self._is_inside or label.startswith("cmds.invRig"):  # the plug-in's commands are InvRig's
                return function(*arguments, **flags)
            self.calls += 1
            self._is_inside, start = True, time.thread_time()
            try:
                return function(*arguments, **flags)
            finally:
                self._is_inside, self._inside = False, self._inside + time.thread_time() - start

        return call

    def run(self, work):
        """The result, the seconds outside Maya, and the calls."""
        self.calls, self._inside, start = 0, 0.0, time.thread_time()
        result = work()
        return result, time.thread_time() - start - self._inside, self.calls


def cached_scan(scans, triangles):
    """A mesh that is fed a frame at a time, as by an Alembic node."""
    from maya import cmds

    from tests.maya import builders
    from tests.maya.standin.attributes import Attribute
    from tests.maya.standin.geometry import Geometry
    from tests.maya.standin.graph import scene
    from tests.maya.standin.nodetypes import node_type

    def sample(*_):
        return Geometry(scans[int(np.clip(round(scene.now * scene.rate) - 1, 0, len(scans) - 1))], triangles)

    node_type("pointCache", Attribute("outMesh", "o", "data", output=True), compute=sample, follows_time=True)
    mesh = builders.make_mesh("scan", scans[0], triangles)
    cmds.connectAttr(f"{cmds.createNode('pointCache')}.outMesh", "scanShape.inMesh")
    return mesh


def main():
    host.new_scene()
    from invrig_maya import gather, key, read_rig
    from tests.maya.aura_scene import build_aura

    mesh, meter = build_aura().mesh, Meter()
    rig, seconds, calls = meter.run(functools.partial(read_rig, mesh))
    print(f"Reading the rig: {seconds:.1f} s, {calls:,} calls")
    scans = aura().noisy(aura().evaluate(aura().take()[:FRAMES])).astype(np.float32)
    scan, rows = cached_scan(scans, rig.model.triangles.tolist()), []
    for label, space in (("First solve", None), ("Over its keys", None), ("In world space", "world")):
        shot, *gathering = meter.run(functools.partial(gather, rig, scan, frames=f"1-{FRAMES}", space=space))
        solution, solving, _ = meter.run(shot.solve)
        (_, solution), *checking = meter.run(functools.partial(shot.finish, solution))
        _, *keying = meter.run(functools.partial(key, rig, solution))
        steps = [f"{seconds:.2f} s, {calls:,} calls" for seconds, calls in (gathering, checking, keying)]
        rows.append((label, *steps, f"{solving:.2f} s", f"{(gathering[0] + keying[0]) / solving:.2f}"))
    table(("", "Gather", "Check", "Key", "Solve", "(Gather + key) / solve"), *rows)


if __name__ == "__main__":
    with one_thread():
        main()

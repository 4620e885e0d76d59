"""What reading Aura from a scene costs, in evaluations: `python -m benchmarks.scene_reads`.

It runs over the stand-in, or under mayapy in Maya. The counts are the same in both; the times are not.
"""

from __future__ import annotations

import time
from typing import Any, Callable
from unittest import mock

from tests.maya import host


def _count(label: str, shapes: int, work: Callable[[], Any]) -> None:
    from invrig_maya.scene import meshes
    from invrig_maya.scene.guards import ChannelSetter

    reads, poses = mock.Mock(wraps=meshes.raw_points), mock.Mock()
    set_values = ChannelSetter.set

    def counted_set(*arguments: Any) -> None:
        poses()
        set_values(*arguments)

    with (
        mock.patch.object(meshes, "raw_points", reads),
        mock.patch.object(ChannelSetter, "set", counted_set),
    ):
        start = time.perf_counter()
        rig = work()
        seconds = time.perf_counter() - start
    cells = f"{reads.call_count} | {reads.call_count / shapes:.2f} | {poses.call_count} | {rig.gap_mm:.5f}"
    print(f"| {label} | {cells} | {seconds:.2f} |")


def main() -> None:
    host.new_scene()
    from invrig_maya import read_rig
    from tests.maya.aura_scene import build_aura

    face = build_aura()
    where = "Maya" if host.IS_REAL else "the stand-in"
    columns = f"Mesh reads | Per shape | Poses set | Gap (mm) | Seconds in {where}"
    print(f"| Aura, {len(face.rig.shapes)} shapes | {columns} |")
    print("|---|---:|---:|---:|---:|---:|")
    for label in ("First read", "Again, from the cache"):
        _count(label, len(face.rig.shapes), lambda: read_rig(face.mesh))


if __name__ == "__main__":
    main()

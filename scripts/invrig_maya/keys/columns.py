"""Which column of a table of weights belongs to which controller."""

from __future__ import annotations

from collections import defaultdict

from invrig_core.errors import InvRigError

from ..rig.scene_rig import SceneRig


def match_columns(rig: SceneRig, names: list[str], source: str) -> tuple[dict[int, int], list[str]]:
    """The column of each controller: by its own name, else by its target's or channel's, in any namespace."""
    loose = defaultdict(set)
    channels = rig.wiring.controls
    for index, (name, owner) in enumerate(zip(rig.controllers, channels.owners)):
        sign = name[-1] if name[-1] in "+-" else ""
        for spelling in (name, channels.channels[owner].name + sign):
            loose[_plain(spelling)].add(index)
    for name, index in rig.wiring.synonyms.items():
        loose.setdefault(_plain(name), {index})
    columns = {rig.controllers.index(name): i for i, name in enumerate(names) if name in rig.controllers}
    for column, name in enumerate(names):
        if column not in columns.values() and len(loose[_plain(name)]) == 1:
            columns.setdefault(min(loose[_plain(name)]), column)
    if not columns:
        raise InvRigError(
            f"{source}: none of its names, such as {names[0]}, is a controller of {rig.mesh}, "
            f"such as {rig.controllers[0]}"
        )
    unknown = [name for column, name in enumerate(names) if column not in columns.values()]
    return columns, [f"{source}: {rig.mesh} has no controller for {', '.join(unknown)}"] if unknown else []


def _plain(name: str) -> str:
    return name.rpartition("|")[2].rpartition(":")[2].casefold()

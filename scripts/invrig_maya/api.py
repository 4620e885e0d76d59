"""The steps joined: gather and solve; read, solve and key."""

from __future__ import annotations

import inspect
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from invrig_core.errors import InvRigError
from invrig_core.model.solution import Solution
from invrig_core.pictures import check_picture
from invrig_core.progress import Progress
from invrig_core.settings import Settings

from .keys.head import head_channels
from .keys.keying import key
from .rig.reading import read_rig
from .rig.scene_rig import SceneRig
from .scans.files import ScansLike
from .scans.gather import gather

_FOR_GATHER = [
    name for name, each in inspect.signature(gather).parameters.items() if each.kind is each.KEYWORD_ONLY
]


def solve(
    rig: SceneRig,
    scans: ScansLike,
    settings: Settings | None = None,
    *,
    picture: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Solution:
    """Solve without changing the scene.

    `options` are those of `gather` and the fields of Settings. `init` may also be "current", or weights.
    `picture` is a file in which to draw the solve.
    """
    settings, for_gather, start = sort_options(settings, options)
    if picture is not None:
        check_picture(picture)
    shot = gather(rig, scans, settings, progress=progress, **for_gather)
    solution = shot.solve(progress=progress, **start)
    if picture is not None:
        shot.picture(solution, picture)
    return solution


def solve_and_key(
    mesh: str | None,
    scans: ScansLike,
    settings: Settings | None = None,
    *,
    controllers: str | Sequence[str] | None = None,
    head: str | None = None,
    picture: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Solution:
    """`read_rig`, `solve` and `key`, as one undo step. The solution has the warnings of all three."""
    check_head(head, sort_options(settings, options)[0])
    rig = read_rig(mesh, controllers, progress=progress)
    solution = solve(rig, scans, settings, picture=picture, progress=progress, **options)
    keyed = key(rig, solution, head=head)
    return replace(solution, warnings=(*rig.warnings, *solution.warnings, *keyed.warnings))


def sort_options(
    settings: Settings | None, options: dict[str, Any]
) -> tuple[Settings, dict[str, Any], dict[str, Any]]:
    """Checked settings, the options for `gather`, and a start that Settings cannot hold."""
    rest = dict(options)
    for_gather = {name: rest.pop(name) for name in _FOR_GATHER if name in rest}
    init = rest.get("init", "auto")
    start = {"init": rest.pop("init")} if not isinstance(init, str) or init == "current" else {}
    return Settings.from_dict({**(settings or Settings()).to_dict(), **rest}), for_gather, start


def check_head(head: str | None, settings: Settings) -> None:
    """Refuse before the solve what would be refused after it."""
    if head is not None:
        if not settings.align:
            text = f"{head}: head poses need --align, which finds them"
            raise InvRigError(
                text, "no_head_poses", {"align": True}, cause=f"{head}: it has no poses to take"
            )
        head_channels(head)

"""From the form to a Shot: which scans, at which frames."""

from __future__ import annotations

from invrig_core.errors import InvRigError
from invrig_core.progress import Progress

from ...rig.scene_rig import SceneRig
from ...scans.gather import gather
from ...scans.shot import Shot
from ...scene.meshes import find_mesh
from ...scene.nodes import Node
from ...scene.timeline import Frames, resolve_frames
from .values import Form, names_in, path_in


def frames_asked(form: Form) -> Frames:
    if form.frames == "all":
        return None if form.source == "files" else "playback"
    return form.typed_frames if form.frames == "typed" else form.frames


def meshes_by_frame(form: Form) -> dict[int, str]:
    """For scans in the scene. Several meshes run on from the first frame, unless each has a typed one."""
    meshes, frames = names_in(form.scan_meshes), resolve_frames(frames_asked(form))
    if len(meshes) == 1:
        return dict.fromkeys(frames, meshes[0])
    if form.frames != "typed" or len(frames) == 1:
        frames = list(range(frames[0], frames[0] + len(meshes)))
    if len(frames) != len(meshes):
        raise InvRigError(f"there are {len(meshes)} scans but {len(frames)} frames; type one frame for each")
    return {frame + form.offset: mesh for frame, mesh in zip(frames, meshes)}


def gather_shot(
    rig: SceneRig, form: Form, *, only: int | None = None, progress: Progress | None = None
) -> Shot:
    """The frames that the form asks for, or `only` one."""
    settings = form.settings(rig.controllers)
    options = {**form.gather_options(rig.model.vertex_count), "progress": progress}
    for name in ("actor_neutral", "landmarks"):
        if isinstance(options[name], str):  # so that a missing node is not taken for a folder
            options[name] = Node.named(options[name]).name
    frames = frames_asked(form) if only is None else [only]
    if form.source == "files":
        return gather(rig, path_in(form.scan_files), settings, frames=frames, offset=form.offset, **options)
    if len(meshes := names_in(form.scan_meshes)) == 1:
        node = Node.named(meshes[0]) if form.match == "markers" else find_mesh(meshes[0])
        return gather(rig, node.name, settings, frames=frames, offset=form.offset, **options)
    chosen = {frame: mesh for frame, mesh in meshes_by_frame(form).items() if only in (None, frame)}
    if not chosen:
        raise InvRigError(f"there is no scan for frame {only}")
    frames = [frame - form.offset for frame in chosen]
    return gather(rig, list(chosen.values()), settings, frames=frames, offset=form.offset, **options)

"""A solve as paths and plain values, so that another process or host can repeat it."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InvRigError
from ..formats.marker_map import load_marker_map
from ..formats.masks import load_mask
from ..formats.meshes.loading import is_mesh, meshes_in
from ..formats.rigs.loading import load_rig
from ..formats.scans.loading import load_landmarks, load_scans, source_files
from ..formats.scans.sequences import find_sequence
from ..formats.tables import read_weights
from ..model.frames import format_frames, parse_frames
from ..model.rig import Rig
from ..model.scans import Scans, check_vertex_count
from ..settings import Settings
from ..solving.plan import Plan, make_plan


@dataclass(frozen=True)
class Request:
    """`inputs` has the paths rig and scans, and may have mask, actor_neutral, init, markers, landmarks, and
    a neutral from outside the rig's folder. `outputs` has weights, and may have poses, report and picture.
    The options are keywords of load_rig and load_scans.
    """

    inputs: dict[str, str]
    outputs: dict[str, str] = field(default_factory=dict)
    settings: Settings = field(default_factory=Settings)
    frames: str | None = None
    rig_options: dict[str, Any] = field(default_factory=dict)
    scan_options: dict[str, Any] = field(default_factory=dict)

    def load_rig(self, threads: int = 1) -> Rig:
        options: dict[str, Any] = {"neutral": self.inputs.get("neutral"), **self.rig_options}
        return load_rig(self.inputs["rig"], threads=threads, **options)

    @property
    def has_tracks(self) -> bool:
        """Whether the scans are marker tracks."""
        return "markers" in self.inputs and "landmarks" not in self.inputs

    def load_take(self, threads: int = 1) -> Scans:
        """All of the scans, whatever `frames` says."""
        return load_scans(self.inputs["scans"], threads=threads, **self.scan_options)

    def load_scans(self, threads: int = 1) -> Scans:
        return self._chosen(self.load_take(threads))

    def _chosen(self, scans: Scans) -> Scans:
        return scans if self.frames is None else scans.select(self.frames)

    def load_extras(self, rig: Rig, scans: Scans) -> dict[str, Any]:
        """The keywords of `solve` that come from files."""
        extras: dict[str, Any] = {}
        if "markers" in self.inputs:
            extras["markers"] = load_marker_map(self.inputs["markers"])
        if "landmarks" in self.inputs:
            space = {name: self.scan_options.get(name) for name in ("units", "up")}
            extras["landmarks"] = load_landmarks(self.inputs["landmarks"], **space)
        if "mask" in self.inputs:
            extras["mask"] = load_mask(self.inputs["mask"], rig.vertex_count)
        if "actor_neutral" in self.inputs:
            extras["actor_neutral"] = self._load_actor_neutral(rig)
        if "init" in self.inputs:
            extras["init"] = _load_start(self.inputs["init"], rig, scans)
        return extras

    def _load_actor_neutral(self, rig: Rig) -> Scans | np.ndarray:
        path, options = Path(self.inputs["actor_neutral"]), dict(self.scan_options)
        if is_mesh(path):
            options.pop("mesh", None)
        neutral = load_scans(path, **options)
        if self.has_tracks:
            return neutral
        if len(neutral) != 1:
            raise InvRigError(f"{neutral.name}: --actor-neutral must be one mesh, not {len(neutral)} frames")
        may_have_holes = self.settings.holes or "mask" in self.inputs
        points = next(neutral.read([0]) if may_have_holes else iter(neutral))
        if self.settings.match == "vertex":
            check_vertex_count(neutral.name, len(points), rig.vertex_count)
        return points

    def plan(self, rig: Rig, threads: int = 1) -> Plan:
        take = self.load_take(threads)
        scans = self._chosen(take)
        extras = self.load_extras(rig, scans)
        if "markers" in extras:  # the rest frame is the take's first, whichever frames are solved
            return make_plan(rig, take, self.settings, frames=self.frames, **extras)
        return make_plan(rig, scans, self.settings, **extras)

    def files(self) -> dict[str, list[Path]]:
        """For each input, the files that it is read from."""
        files = {role: [Path(path)] for role, path in self.inputs.items()}
        if Path(self.inputs["rig"]).is_dir():
            files["rig"] = meshes_in(Path(self.inputs["rig"]))
        for role in {"scans", "actor_neutral", "landmarks"} & files.keys():
            files[role] = source_files(self.inputs[role])
        return files

    def files_read(self) -> dict[str, list[Path]]:
        """The same without the scans that `frames` leaves out, which may be most of a long take."""
        files = self.files()
        if self.frames is not None and is_mesh(files["scans"][0]) and "markers" not in files:
            numbered = find_sequence(Path(self.inputs["scans"]))
            files["scans"] = [numbered[frame] for frame in parse_frames(self.frames) if frame in numbered]
        return files


def _load_start(path: str, rig: Rig, scans: Scans) -> np.ndarray:
    """Weights for the scans' frames, matched by name. One row serves all frames; absent columns are 0."""
    table = read_weights(path)
    column = {name: index for index, name in enumerate(rig.controllers)}
    for name in table.controllers:
        if name not in column:
            raise InvRigError(f"{path}: the rig has no controller {name}")
    weights = np.zeros((len(table.frames), len(column)))
    weights[:, [column[name] for name in table.controllers]] = table.weights
    if len(weights) == 1:
        return weights[0].clip(0, 1)
    missing = np.setdiff1d(scans.frames, table.frames)
    if len(missing):
        raise InvRigError(f"{path}: no weights to start frames {format_frames(missing)[:80]} from")
    return weights[np.searchsorted(table.frames, scans.frames)].clip(0, 1)

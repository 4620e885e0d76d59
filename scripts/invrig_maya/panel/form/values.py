"""What the artist has filled in, and what it means to the solver. Nothing here calls Maya."""

from __future__ import annotations

import base64
import math
import re
import zlib
from collections.abc import Collection
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from invrig_core.errors import InvRigError
from invrig_core.formats.scans.loading import names_its_meshes
from invrig_core.formats.space import UNITS, UP_AXES
from invrig_core.limits import LARGEST_FRAME_NUMBER
from invrig_core.settings import MATCHES, METHODS, STARTS, Settings

LARGEST_AMOUNT = 1e30
_NOT_TEXT = re.compile(r"[\0\ud800-\udfff]")


def _choice(*choices: str) -> Any:
    return field(default=choices[0], metadata={"choices": choices})


@dataclass(frozen=True)
class Form:
    """One field for each control. It is saved with the scene, so names and choices are a stored format.

    With `auto_lam`, `lam` is the last value that Auto chose. `mask_weights` is from `pack_mask`.
    """

    mesh: str = ""
    controls: str = ""
    unticked: tuple[str, ...] = ()

    source: str = _choice("scene", "files")
    scan_meshes: str = ""
    scan_files: str = ""
    scan_mesh: str = ""
    scan_units: str = _choice("", *UNITS, "typed", "auto")
    unit_size: str = "1"
    scan_up: str = _choice("", *UP_AXES)
    offset: int = 0

    frames: str = _choice("all", "highlight", "playback", "current", "typed")
    typed_frames: str = ""

    auto_lam: bool = True
    lam: float = 1.0
    method: str = _choice(*METHODS)
    init: str = _choice(*STARTS, "current")
    refit: bool = False

    match: str = _choice(*MATCHES, "markers")
    marker_map: str = ""
    landmarks: str = ""
    separate_poses: bool = False
    space: str = _choice("", "object", "world")
    align: bool = False
    head: str = ""
    smoothing: str = _choice("off", "auto", "typed")
    smooth: str = "10"
    holes: bool = False
    robust: bool = False
    actor_neutral: str = ""
    mask: str = _choice("none", "selection", "file")
    mask_weights: str = ""
    mask_file: str = ""
    leave_out: str = ""
    hold: str = ""
    tie: str = ""
    tie_sides: bool = False
    oppose: str = ""
    max_iterations: str = ""
    tolerance: str = ""

    @property
    def has_scans(self) -> bool:
        return bool(self.scan_files if self.source == "files" else self.scan_meshes)

    @property
    def has_landmarks(self) -> bool:
        return self.match == "surface" and bool(self.landmarks)

    @property
    def needs_marker_map(self) -> bool:
        return self.match == "markers" or self.has_landmarks

    @property
    def file_has_meshes(self) -> bool:
        return self.source == "files" and names_its_meshes(path_in(self.scan_files))

    @property
    def convention(self) -> tuple[str | None, str | None, str | None]:
        """The scans' units and up axis, and which mesh of their file."""
        mesh = self.scan_mesh if self.file_has_meshes else ""
        units = _dotted(self.unit_size) if self.scan_units == "typed" else self.scan_units or None
        return units, self.scan_up or None, mesh or None

    def settings(self, controllers: Collection[str]) -> Settings:
        """Unticked names that the rig no longer has do not count. A start of "current" is in `start`."""
        return Settings(
            lam="auto" if self.auto_lam else self.lam,
            method=self.method,
            init="auto" if self.init == "current" else self.init,
            refit=self.refit,
            match="vertex" if self.match == "markers" else self.match,
            separate_poses=self.separate_poses,
            align=self.align,
            smooth={"off": 0.0, "auto": "auto", "typed": _dotted(self.smooth)}[self.smoothing],  # type: ignore[arg-type]
            holes=self.holes,
            robust=self.robust,
            leave_out=(*(name for name in self.unticked if name in controllers), self.leave_out),
            hold=self.hold,  # type: ignore[arg-type]
            tie=self.tie,  # type: ignore[arg-type]
            tie_sides=self.tie_sides,
            oppose=self.oppose,  # type: ignore[arg-type]
            max_iterations=self.max_iterations or None,  # type: ignore[arg-type]
            tolerance=_dotted(self.tolerance) or None,  # type: ignore[arg-type]
        )

    @property
    def start(self) -> dict[str, Any]:
        return {"init": "current"} if self.init == "current" else {}

    def gather_options(self, vertex_count: int) -> dict[str, Any]:
        """The arguments of `gather` but for the scans and frames. Controls that are hidden do not count."""
        return {
            "space": self.space or None,
            **dict(zip(("scan_units", "scan_up", "scan_mesh"), self.convention)),
            "mask": self._mask(vertex_count),
            "actor_neutral": node_or_file(self.actor_neutral),
            "markers": self.marker_map_path() if self.needs_marker_map else None,
            "landmarks": node_or_file(self.landmarks) if self.has_landmarks else None,
        }

    def marker_map_path(self) -> Path:
        if not self.marker_map:
            raise InvRigError("choose a “Marker map”, which puts four or more of the points on vertices")
        return path_in(self.marker_map)

    def _mask(self, vertex_count: int) -> Any:
        if self.mask == "selection":
            return unpack_mask(self.mask_weights, vertex_count)
        if self.mask == "file" and not self.mask_file:
            raise InvRigError("no mask file is chosen; choose one, or set “Mask” to Whole face")
        return path_in(self.mask_file) if self.mask == "file" else None


CHOICES: dict[str, tuple[str, ...]] = {
    each.name: each.metadata["choices"] for each in fields(Form) if each.metadata
}


def is_valid(name: str, value: object) -> bool:
    """Whether the control of the field `name` can show `value`."""
    default = getattr(Form, name)
    if isinstance(default, tuple):
        return isinstance(value, tuple) and all(isinstance(each, str) for each in value)
    if isinstance(default, float):
        return type(value) in (int, float) and 0 <= value <= LARGEST_AMOUNT  # type: ignore[operator]
    if type(value) is not type(default):
        return False
    if isinstance(value, int):
        return abs(value) <= LARGEST_FRAME_NUMBER
    return value in CHOICES[name] if name in CHOICES else not _NOT_TEXT.search(str(value))


def names_in(text: str) -> list[str]:
    return text.replace(",", " ").split()


def path_in(text: str) -> Path:
    """Windows puts quotes round a path that is copied."""
    return Path(text.strip().strip('"'))


def names_a_file(text: str) -> bool:
    return bool(set(text) & set("./\\"))


def node_or_file(text: str) -> str | Path | None:
    return path_in(text) if names_a_file(text) else text or None


def _dotted(number: str) -> str:
    return number.replace(",", ".")


def lam_in(text: str) -> float:
    try:
        lam = float(_dotted(text))
    except ValueError:
        lam = math.nan
    if not is_valid("lam", lam):
        raise InvRigError(f"“Sparsity λ” must be a number, 0 or more, not {text!r}")
    return lam


def pack_mask(weights: np.ndarray) -> str:
    return base64.urlsafe_b64encode(zlib.compress(weights.astype("<f4").tobytes())).decode()


def unpack_mask(text: str, vertex_count: int) -> np.ndarray:
    advice = "select the vertices that should count, and click Use Selected Vertices under “Mask”"
    if not text:
        raise InvRigError(f"the mask has no vertices yet; {advice}")
    try:
        data = zlib.decompressobj().decompress(base64.urlsafe_b64decode(text), 4 * vertex_count + 1)
    except (ValueError, zlib.error):
        data = b""
    if len(data) != 4 * vertex_count:
        raise InvRigError(f"the mask was not made for this face; {advice}")
    return np.frombuffer(data, "<f4").astype(float)

"""A rig from a path, whatever the format."""

from __future__ import annotations

from collections.abc import Iterable

from ...errors import InvRigError
from ...model.rig import Rig
from ...model.shapes import COMBINATIONS
from ..meshes.loading import is_mesh
from ..reading import PathLike, as_path, reading
from ..space import Space
from . import folder as rig_folder
from . import npz as rig_file


def load_rig(
    path: PathLike,
    *,
    neutral: PathLike | None = None,
    separator: str = "__",
    exclude: Iterable[str] = (),
    corrective_deltas: bool = False,
    combination: str = "product",
    units: str | float = "cm",
    up: str = "y",
    threads: int = 1,
) -> Rig:
    """A rig in cm with y up, from a .npz written by `save_rig` or from a folder of OBJ or PLY sculpts.

    A folder holds `neutral.obj`, shapes like `jawDrop.obj`, in-betweens like `jawDrop_50.obj` and
    combinations like `jawDrop__lipPucker.obj`. The options describe a folder: `neutral` names that mesh,
    `separator` joins the shapes of a combination, and `exclude` has names or wildcards of files to leave
    out. With `corrective_deltas`, a combination's file is the neutral plus only its correction.
    `combination` is "product" or "minimum", `units` mm, cm, m, in or a number of cm, and `up` y or z. Up to
    `threads` large files are read at once.
    """
    path, space = as_path(path), Space.named(units, up)
    exclude = [exclude] if isinstance(exclude, str) else list(exclude)
    if combination not in COMBINATIONS:
        raise InvRigError(f"combination: {combination!r} is neither product nor minimum")
    if not separator:
        raise InvRigError("separator: it cannot be empty")
    with reading(path):
        if path.is_dir():
            return rig_folder.read_rig(
                *rig_folder.find_meshes(path, neutral, exclude),
                separator=separator,
                corrective_deltas=corrective_deltas,
                combination=combination,
                space=space,
                threads=threads,
            )
        if is_mesh(path) and path.exists():
            raise InvRigError(f"{path}: one mesh is not a rig; give the folder with the neutral and shapes")
        given = {
            "neutral": neutral is not None,
            "separator": separator != "__",
            "exclude": bool(exclude),
            "corrective deltas": corrective_deltas,
            "combination": combination != "product",
            "units": space.cm_per_unit not in (None, 1),
            "up axis": space.up == "z",
        }
        if any(given.values()) and path.exists():
            names = ", ".join(name for name in given if given[name])
            raise InvRigError(f"{path}: a rig file takes no options for a folder of meshes ({names})")
        return rig_file.read_rig(path)

"""Opening a stage: the files that it is made of, its units and its clock."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...errors import InvRigError, missing_package
from ...limits import LARGEST_VALUE
from ...messages import Message, listed
from ..space import Space

SUFFIXES = (".usd", ".usda", ".usdc", ".usdz")


def open_stage(path: Path) -> Any:
    try:
        from pxr import Sdf, Usd
    except ImportError as error:
        raise missing_package(
            f"{path}: reading USD needs the extra invrig[usd]: pip install usd-core", "usd-core", "USD"
        ) from error
    if not path.stat().st_size:
        raise InvRigError(f"{path}: the file is empty")
    with library_errors(path):
        stage = Usd.Stage.Open(str(path))
        # USD shares open layers within a process, so a file exported again would be read as it was before.
        clips = (Sdf.Layer.Find(str(file)) for file in _clip_files(stage))
        for layer in [*stage.GetUsedLayers(includeClipLayers=False), *clips]:
            if layer and not layer.anonymous and not layer.dirty:
                layer.Reload()
        return stage


@contextmanager
def library_errors(source: object) -> Iterator[None]:
    """An attribute of the wrong type is a TypeError or a ValueError, once it reaches a call or NumPy."""
    try:
        yield
    except InvRigError:
        raise
    except (RuntimeError, TypeError, ValueError, OverflowError) as error:
        line = f" at line {found[1]}" if (found := re.search(r"\.usda?:(\d+):", str(error), re.I)) else ""
        raise InvRigError(f"{source}: cannot read it as USD; it is damaged or truncated{line}") from error


def prims_of(stage: Any) -> list[Any]:
    from pxr import Usd

    return list(stage.Traverse(Usd.TraverseInstanceProxies()))


def layer_files(path: Path) -> list[Path]:
    """The stage's file, and the layers and value clips that it brings in, whichever have been opened."""
    stage = open_stage(path)
    with library_errors(path):
        layers = stage.GetUsedLayers(includeClipLayers=False)
        files = {Path(layer.realPath) for layer in layers if layer.realPath}.union(_clip_files(stage))
    return [path, *sorted(file for file in files if file.is_file() and not file.samefile(path))]


def _clip_files(stage: Any) -> Iterator[Path]:
    for asset in _clip_assets(stage):
        if asset.resolvedPath:
            yield Path(asset.resolvedPath)


def _clip_assets(stage: Any) -> Iterator[Any]:
    from pxr import Usd

    for prim in prims_of(stage):
        if prim.HasAuthoredMetadata("clips"):
            clips = Usd.ClipsAPI(prim)
            for name in clips.GetClips():
                yield from clips.ComputeClipAssetPaths(name)
                if (manifest := clips.GetClipManifestAssetPath(name)).path:
                    yield manifest


def missing_warnings(stage: Any, path: Path) -> list[Message]:
    """Of sublayers, references and clips that could not be opened, since USD goes on without them."""
    errors = stage.GetCompositionErrors() if hasattr(stage, "GetCompositionErrors") else ()
    named = (str(error).split("@") for error in errors if "Could not" in str(error))
    lost_clips = (asset.path for asset in _clip_assets(stage) if not asset.resolvedPath)
    files = sorted({parts[1] for parts in named if len(parts) > 2}.union(lost_clips))
    text = f"{path} was read without files that it refers to, which could not be opened: {listed(files)}."
    return [Message(text, "missing_layers", files=files)] if files else []


def frame_rate(stage: Any) -> float:
    """Time codes are frames, unless the stage gives a rate for each."""
    has_own = stage.HasAuthoredMetadata("framesPerSecond") and 0 < stage.GetFramesPerSecond() < LARGEST_VALUE
    return stage.GetFramesPerSecond() if has_own else code_rate(stage)


def code_rate(stage: Any) -> float:
    return rate if 0 < (rate := stage.GetTimeCodesPerSecond()) < LARGEST_VALUE else 24.0


def stage_space(stage: Any, path: Path) -> Space:
    from pxr import UsdGeom

    cm_per_unit = float(f"{100 * UsdGeom.GetStageMetersPerUnit(stage):.7g}")  # some writers round to float32
    if not 1 / LARGEST_VALUE < cm_per_unit < LARGEST_VALUE:
        raise InvRigError(f"{path}: its metersPerUnit, {cm_per_unit / 100:g}, is not a usable length")
    # USD's defaults, cm and y, are ours too, but say nothing of the points.
    return Space(
        cm_per_unit if stage.HasAuthoredMetadata("metersPerUnit") else None,
        UsdGeom.GetStageUpAxis(stage).lower() if stage.HasAuthoredMetadata("upAxis") else None,
    )

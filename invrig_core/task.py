"""The inputs of a solve, checked and in the form that the solvers use."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .basis import Basis, is_large
from .constraints import Constraints
from .errors import InvRigError
from .fits.fit import Model
from .fits.matching import Cloud, Skin
from .fits.placing import draped
from .fits.rigid import best_poses, moved
from .limits import LARGEST_VALUE
from .rig import Rig, basis_of
from .scans import ArrayScans, Scans, check_finite, check_vertex_count
from .settings import Settings


@dataclass(frozen=True, eq=False)
class Task:
    """`given` has the caller's starting weights (frames, controllers). Only surfaces need the `skin`."""

    rig: Rig
    scans: Scans
    settings: Settings
    model: Model
    constraints: Constraints
    given: np.ndarray | None
    skin: Skin | None

    def with_settings(self, **changes: Any) -> Task:
        """For settings that the model and the constraints do not depend on."""
        return replace(self, settings=replace(self.settings, **changes))


def make_task(
    rig: Rig,
    scans: Scans | ArrayLike,
    settings: Settings | None = None,
    *,
    frames: str | Iterable[int] | None = None,
    mask: ArrayLike | None = None,
    actor_neutral: ArrayLike | None = None,
    held: Mapping[str, ArrayLike] | None = None,
    **options: Any,
) -> Task:
    if not isinstance(rig, Rig):
        raise InvRigError(f"rig: expected a Rig, as load_rig returns, not {type(rig).__name__}")
    init = None if isinstance(options.get("init", ""), str) else options.pop("init")
    settings = Settings.from_dict({**(settings or Settings()).to_dict(), **options})
    whole = scans if isinstance(scans, Scans) else ArrayScans(scans)
    chosen = whole if frames is None else whole.select(frames)
    kept = np.isin(whole.frames, chosen.frames)
    given = None if init is None else _per_frame("init", init, (len(rig.controllers),), kept)
    holds = {name: _per_frame(f"held {name}", weights, (), kept) for name, weights in (held or {}).items()}
    constraints = Constraints(rig, settings, holds, len(chosen))

    is_single = settings.method == "full" and is_large(rig.neutral, rig.shapes)
    basis = rig.cached(basis_of, np.float32 if is_single else np.float64)
    skin = rig.cached(_skin_of, basis) if settings.match == "surface" else None
    if mask is None:
        model = rig.cached(_plain_model, basis)
    else:
        model = replace(rig.cached(_plain_model, basis), mask=basis.arrange(_mask(mask, rig.vertex_count)))
    if actor_neutral is not None:
        model = _on_actor(
            model, skin, next(ArrayScans(actor_neutral, [1], "the actor's neutral").read([0])), settings
        )
    return Task(rig, chosen, settings, model, constraints, given, skin)


def _plain_model(rig: Rig, basis: Basis) -> Model:
    return Model(basis, np.ascontiguousarray(basis.arrange(rig.neutral)), None)


def _skin_of(rig: Rig, basis: Basis) -> Skin:
    if not len(rig.triangles):
        raise InvRigError("rig: --match surface needs the neutral's faces, and it has only vertices")
    return Skin(basis, rig.triangles)


def _numbers(name: str, values: ArrayLike) -> np.ndarray:
    try:
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InvRigError(f"{name}: expected numbers") from error
    if not np.isfinite(numbers).all():
        raise InvRigError(f"{name}: a value is NaN or infinite")
    return numbers


def _per_frame(name: str, values: ArrayLike, shape: tuple[int, ...], kept: np.ndarray) -> np.ndarray:
    """Weights for the frames that are `kept`, from one set, one for each of those, or one for each of all."""
    weights, wanted = _numbers(name, values).clip(0, 1), (int(kept.sum()), *shape)
    if weights.shape == (len(kept), *shape):
        return weights[kept]
    if weights.shape not in (shape, (1, *shape), wanted):
        raise InvRigError(f"{name}: expected weights of shape {shape} or {wanted}, not {weights.shape}")
    return np.broadcast_to(weights, wanted)


def _mask(values: ArrayLike, vertex_count: int) -> np.ndarray:
    mask = _numbers("mask", values)
    if mask.shape != (vertex_count,):
        raise InvRigError(f"mask: expected a weight for each of {vertex_count} vertices, not {mask.shape}")
    if mask.min() < 0 or not 0 < mask.max() <= LARGEST_VALUE:
        raise InvRigError(f"mask: its weights must be from 0 to {LARGEST_VALUE:g}, and not all 0")
    return mask


def _on_actor(model: Model, skin: Skin | None, points: np.ndarray, settings: Settings) -> Model:
    """The rig's shapes on the actor's own neutral."""
    name, basis = "the actor's neutral", model.basis
    if skin and len(points) != basis.vertex_count:
        if cloud := Cloud.of(points, name, settings.holes):
            return draped(model, skin, cloud, settings.align)
        raise InvRigError(f"{name}: it is all holes")
    check_vertex_count(name, len(points), basis.vertex_count)
    if not settings.holes:
        check_finite(name, np.where(basis.restore(model.weights)[:, None] > 0, points, 0))
    neutral = basis.arrange(points.astype(float))
    present = np.isfinite(neutral).all(axis=0)
    weights, neutral = model.weights * present, np.where(present, neutral, model.neutral)
    if not weights.any():
        raise InvRigError(f"{name}: it is all holes")
    if settings.align:
        neutral = moved(best_poses(neutral, model.neutral, weights), neutral)
    return Model(basis, np.ascontiguousarray(neutral), model.mask if present.all() else weights)

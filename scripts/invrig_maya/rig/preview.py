"""Posing the face to look at it: no keys, no undo entries."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from invrig_core.errors import InvRigError

from ..scene.channels import Channel
from ..scene.guards import ChannelSetter, unrecorded
from ..scene.nodes import require_alive
from ..scene.timeline import current_time
from .scene_rig import SceneRig


class Preview:
    """Shows weights on the face until `restore`, which a `with` block calls at its end.

    Restore before `gather`, `key` and saving: they would take the pose for the scene's own.
    """

    def __init__(self, rig: SceneRig) -> None:
        self._rig = rig
        self._original: dict[Channel, float] = {}
        self._shown: dict[Channel, float] = {}
        self._time = 0.0

    def show(self, weights: ArrayLike) -> None:
        """Pose the controllers that can be set at `weights` (controllers,)."""
        require_alive(self._rig.wiring.nodes)
        controls, pose = self._rig.wiring.controls, np.asarray(weights, dtype=float)
        if pose.shape != (len(controls.names),) or not np.isfinite(pose).all():
            raise InvRigError(f"a pose is {len(controls.names)} finite weights, not {pose.shape}")
        wanted = {each: x for each, x in zip(controls.channels, controls.values(pose)) if _is_settable(each)}
        self._forget_overruled()
        with unrecorded():
            setter = ChannelSetter(list(wanted))
            self._original = {**dict(zip(wanted, setter.original)), **self._original}
            try:
                setter.set(np.array(list(wanted.values())))
            finally:
                self._shown = {channel: channel.value for channel in self._original}

    def restore(self) -> None:
        """Put back the values from before. Safe to call twice, or when the rig is gone."""
        self._forget_overruled()
        original, self._original = self._original, {}
        if original:
            with unrecorded():
                ChannelSetter(list(original)).set(np.array(list(original.values())))

    def _forget_overruled(self) -> None:
        """What the user or a change of time has set since is the scene's own value."""
        time, self._time = self._time, current_time()

        def is_ours(channel: Channel) -> bool:
            if not channel.node.exists or not _is_settable(channel) or channel.value != self._shown[channel]:
                return False
            return time == self._time or not channel.is_animated

        self._original = {channel: value for channel, value in self._original.items() if is_ours(channel)}

    def __enter__(self) -> Preview:
        return self

    def __exit__(self, *exception: object) -> None:
        self.restore()


def _is_settable(channel: Channel) -> bool:
    return not channel.is_driven and not channel.is_locked

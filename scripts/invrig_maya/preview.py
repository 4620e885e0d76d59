"""Posing the face to look at it: no keys, no undo entries."""

from __future__ import annotations

import numpy as np
from maya import cmds
from numpy.typing import ArrayLike

from invrig_core.errors import InvRigError

from .channels import Channel
from .guards import Puppet, unrecorded
from .nodes import require_alive
from .plugs import is_animated, is_driven, with_owners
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
        require_alive(self._rig._wiring.nodes)
        controls, pose = self._rig._wiring.controls, np.asarray(weights, dtype=float)
        if pose.shape != (len(controls.names),) or not np.isfinite(pose).all():
            raise InvRigError(f"a pose is {len(controls.names)} finite weights, not {pose.shape}")
        wanted = {each: x for each, x in zip(controls.channels, controls.values(pose)) if _is_settable(each)}
        self._forget_overruled()
        with unrecorded():
            puppet = Puppet(list(wanted))
            self._original = {**dict(zip(wanted, puppet.original)), **self._original}
            try:
                puppet.set(np.array(list(wanted.values())))
            finally:
                self._shown = {channel: channel.value for channel in self._original}

    def restore(self) -> None:
        """Put back the values from before. Safe to call twice, or when the rig is gone."""
        self._forget_overruled()
        original, self._original = self._original, {}
        if original:
            with unrecorded():
                Puppet(list(original)).set(np.array(list(original.values())))

    def _forget_overruled(self) -> None:
        """What the user or a change of time has set since is the scene's own value."""
        time, self._time = self._time, float(cmds.currentTime(query=True))

        def is_ours(channel: Channel) -> bool:
            if not channel.node.exists or not _is_settable(channel) or channel.value != self._shown[channel]:
                return False
            return time == self._time or not is_animated(channel.plug)

        self._original = {channel: value for channel, value in self._original.items() if is_ours(channel)}

    def __enter__(self) -> Preview:
        return self

    def __exit__(self, *exception: object) -> None:
        self.restore()


def _is_settable(channel: Channel) -> bool:
    plug = channel.plug
    return not is_driven(plug) and not any(each.isLocked for each in with_owners(plug))

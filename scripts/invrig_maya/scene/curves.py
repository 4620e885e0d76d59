"""Writing many keys at once, as one edit that can be undone and redone."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from maya.api import OpenMaya as om
from maya.api import OpenMayaAnim as oma

from invrig_core.errors import InvRigError

from .channels import Channel, time_of
from .plugs import source_of

_SAME_FRAME = 1e-3


class KeyEdit:
    """Keys at `frames` on some channels. They replace those on, or between, consecutive frames."""

    def __init__(self, frames: np.ndarray, values: Mapping[Channel, np.ndarray]) -> None:
        self._frames, self._values = frames, values
        self._modifier, self._change = om.MDGModifier(), oma.MAnimCurveChange()
        self._unkeyed: list[tuple[Channel, float]] = []

    def apply(self) -> None:
        """All of it, or on any failure none."""
        times = om.MTimeArray()
        for frame in self._frames:
            times.append(time_of(frame))
        try:
            for channel, values in self._values.items():
                try:
                    self._write(channel, times, values)
                except RuntimeError as error:
                    raise InvRigError(f"{channel.name}: Maya will not key it: {error}") from error
        except BaseException:
            self.undo()
            raise

    def _write(self, channel: Channel, times: om.MTimeArray, values: np.ndarray) -> None:
        plug, curve = channel.plug, oma.MFnAnimCurve()
        source = source_of(plug)
        if source is None:
            value = plug.asDouble()
            curve.create(plug, curve.timedAnimCurveTypeForPlug(plug), self._modifier)
            self._unkeyed.append((channel, value))
            self._modifier.doIt()
        else:
            curve.setObject(source.node())
        unit = om.MTime.uiUnit()
        old = np.array([curve.input(index).asUnits(unit) for index in range(curve.numKeys)])
        sides = (np.floor(old + _SAME_FRAME), np.ceil(old - _SAME_FRAME))
        for index in np.flatnonzero(np.isin(sides, self._frames).all(axis=0))[::-1].tolist():
            curve.remove(index, self._change)
        # Linear tangents, because any other kind overshoots the control's range between frames.
        linear, keep_other_keys = oma.MFnAnimCurve.kTangentLinear, True
        curve.addKeys(times, om.MDoubleArray(values.tolist()), linear, linear, keep_other_keys, self._change)

    def undo(self) -> None:
        self._change.undoIt()
        if self._unkeyed:  # a modifier that never ran may not be undone
            self._modifier.undoIt()
        for channel, value in self._unkeyed:  # a plug that loses its curve keeps the curve's last value
            channel.plug.setDouble(value)

    def redo(self) -> None:
        if self._unkeyed:
            self._modifier.doIt()
        self._change.redoIt()

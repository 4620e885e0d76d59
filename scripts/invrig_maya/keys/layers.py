"""The keys that give channels their values through animation layers."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from invrig_core.errors import InvRigError

from ..scene.channels import Channel, values_at
from ..scene.curve_inputs import curve_input_of
from ..scene.curves import KeyEdit


def plan_keys(frames: np.ndarray, values: Mapping[Channel, np.ndarray]) -> KeyEdit:
    """The edit after which the channels have these values, whatever layers lie between."""
    fed = {channel: curve_input_of(channel) for channel in values}
    keys = {fed[channel].channel: values[channel] for channel in values}
    layered = [channel for channel in values if fed[channel].layer is not None]
    if not layered:
        return KeyEdit(frames, keys)
    inputs = [fed[channel].channel for channel in layered]

    def outcome(trial: np.ndarray) -> np.ndarray:
        edit = KeyEdit(frames, dict(zip(inputs, trial.T)))
        edit.apply()
        try:
            return values_at(layered, frames)
        finally:
            edit.undo()

    # Additive or override, weighted or nested, the outcome is linear in one layer's keys. So measure it.
    wanted = np.array([values[channel] for channel in layered]).T
    base = outcome(np.zeros_like(wanted))
    gain = outcome(np.ones_like(wanted)) - base
    needed = np.divide(wanted - base, gain, out=np.zeros_like(wanted), where=np.abs(gain) > 1e-4)
    missed = np.argwhere(np.abs(outcome(needed) - wanted) > 1e-4 * np.maximum(1, np.abs(wanted)))
    if len(missed):
        row, column = missed[0]
        raise InvRigError(
            f"{layered[column].name}: keys on the layer {fed[layered[column]].layer} cannot set it at "
            f"frame {frames[row]}; select a layer that is not muted, weightless or overridden"
        )
    return KeyEdit(frames, {**keys, **dict(zip(inputs, needed.T))})

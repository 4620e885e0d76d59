"""Attributes that hold one number. Values are in Maya's internal units: cm and radians."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from maya.api import OpenMaya as om

from invrig_core.sampling.ranges import Attribute

from .nodes import Node
from .plugs import attribute_of, source_of

_LIMIT_STEMS = {"translate": "Trans", "rotate": "Rot", "scale": "Scale"}


@dataclass(frozen=True)
class Channel:
    node: Node
    attribute: str

    @classmethod
    def of(cls, plug: om.MPlug) -> Channel:
        return cls(Node(plug.node()), attribute_of(plug))

    @property
    def plug(self) -> om.MPlug:
        return self.node.plug(self.attribute)

    @property
    def alias(self) -> str:
        """What the channel box calls it."""
        return attribute_of(self.plug, alias=True)

    @property
    def name(self) -> str:
        return self.node.path_to(self.alias)

    @property
    def value(self) -> float:
        return self.plug.asDouble()

    @property
    def unit(self) -> float:
        """The size of the unit that commands and the interface use for this channel."""
        attribute = self.plug.attribute()
        if not attribute.hasFn(om.MFn.kUnitAttribute):
            return 1.0
        is_angle = om.MFnUnitAttribute(attribute).unitType() == om.MFnUnitAttribute.kAngle
        return om.MAngle.uiToInternal(1.0) if is_angle else om.MDistance.uiToInternal(1.0)

    def dial(self) -> Attribute:
        """Its default value, and the narrowest of its hard, slider and transform limits."""
        attribute = self.plug.attribute()
        has_unit = attribute.hasFn(om.MFn.kUnitAttribute)
        about: Any = om.MFnUnitAttribute(attribute) if has_unit else om.MFnNumericAttribute(attribute)
        lows = [about.getMin()] if about.hasMin() else []
        highs = [about.getMax()] if about.hasMax() else []
        if self.plug.isDynamic:  # the sliders of Maya's own attributes say nothing about the rig
            lows += [about.getSoftMin()] if about.hasSoftMin() else []
            highs += [about.getSoftMax()] if about.hasSoftMax() else []
        low = max(map(_number, lows + self._transform_limit("min")), default=-np.inf)
        high = min(map(_number, highs + self._transform_limit("max")), default=np.inf)
        return Attribute(min(max(_number(about.default), low), high), low, high)

    def _transform_limit(self, end: str) -> list[float]:
        match = re.fullmatch(r"(translate|rotate|scale)([XYZ])", self.attribute)
        if not match or not self.node.m_object.hasFn(om.MFn.kTransform):
            return []
        limit = f"{end}{_LIMIT_STEMS[match[1]]}{match[2]}Limit"
        return [self.node.plug(limit).asDouble()] if self.node.plug(f"{limit}Enable").asBool() else []


def _number(value: Any) -> float:
    if isinstance(value, om.MAngle):
        return value.asRadians()
    return value.asCentimeters() if isinstance(value, om.MDistance) else float(value)


def values_at(channels: Sequence[Channel], frames: Sequence[int] | np.ndarray) -> np.ndarray:
    """Values (frames, channels), without changing the current time."""
    plugs = [channel.plug for channel in channels]
    values = np.tile([plug.asDouble() for plug in plugs], (len(frames), 1))
    moving = [index for index, plug in enumerate(plugs) if source_of(plug) is not None]
    for row, frame in zip(values, frames if moving else ()):
        context = om.MDGContext(time_of(frame))  # named, since Maya does not keep it alive
        previous = context.makeCurrent()
        try:
            row[moving] = [plugs[index].asDouble() for index in moving]
        finally:
            previous.makeCurrent()
    return values


def time_of(frame: float) -> om.MTime:
    return om.MTime(float(frame), om.MTime.uiUnit())

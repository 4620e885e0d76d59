"""Maya without its interface. Until it has started, no other module of this layer may be used."""

import maya.standalone


def start() -> None:
    maya.standalone.initialize(name="python")

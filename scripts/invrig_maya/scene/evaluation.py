"""How Maya evaluates the scene. Its faster ways may leave a mesh's points behind the scene."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from maya import cmds

_EVALUATORS = {"cache": "cached playback", "deformer": "GPU override"}


def accelerators() -> list[str]:
    """Those of cached playback and GPU override that are at work. Both need the evaluation manager."""
    if _mode() == "off":
        return []
    # For an evaluator that is not loaded, the answer is a list of those that are.
    return [
        label
        for name, label in _EVALUATORS.items()
        if cmds.evaluator(query=True, name=name, enable=True) in (True, [True])
    ]


@contextmanager
def manager_off() -> Iterator[None]:
    """Only what is read is evaluated, also if it is hidden. Going back is slow: Maya rebuilds its graph."""
    mode = _mode()
    if mode != "off":
        cmds.evaluationManager(mode="off")
    try:
        yield
    finally:
        if mode != "off":
            cmds.evaluationManager(mode=mode)


@contextmanager
def plain_evaluation() -> Iterator[None]:
    """With no cached playback or GPU override, and at no cost if neither is on."""
    if accelerators():
        with manager_off():
            yield
    else:
        yield


def _mode() -> str:
    return str(cmds.evaluationManager(query=True, mode=True)[0])  # type: ignore[index]

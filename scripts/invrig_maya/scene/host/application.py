"""The running Maya, and our plug-in in it. This module needs no numpy."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path

from maya import cmds

ROOT = Path(__file__).resolve().parents[4]
PLUGIN = ROOT / "plug-ins" / "invrig.py"
_PLUGIN_PATH = "MAYA_PLUG_IN_PATH"


def release_year() -> int:
    return int(cmds.about(apiVersion=True)) // 10000


def user_folder() -> Path:
    return Path(str(cmds.internalVar(userAppDir=True)))


def up_axis() -> str:
    return str(cmds.upAxis(query=True, axis=True))


def is_plugin_loaded() -> bool:
    return bool(cmds.pluginInfo(PLUGIN.stem, query=True, loaded=True))


def load_plugin() -> None:
    """By name where Maya knows our folder, since by path it asks whether to trust it."""
    if not is_plugin_loaded() and _is_on_plugin_path():
        with suppress(RuntimeError):  # loading by path says why, if that fails too
            cmds.loadPlugin(PLUGIN.name, quiet=True)
    if not is_plugin_loaded():
        cmds.loadPlugin(PLUGIN.as_posix(), quiet=True)


def add_to_plugin_path() -> None:
    """As Maya does for a module when it starts."""
    if not _is_on_plugin_path():
        os.environ[_PLUGIN_PATH] = os.pathsep.join([*_plugin_folders(), PLUGIN.parent.as_posix()])


def _plugin_folders() -> list[str]:
    return [folder for folder in os.environ.get(_PLUGIN_PATH, "").split(os.pathsep) if folder]


def _is_on_plugin_path() -> bool:
    return any(Path(os.path.realpath(folder)) == PLUGIN.parent for folder in _plugin_folders())


def versions() -> dict[str, str]:
    return {
        "Maya": f"{cmds.about(version=True)} (API {cmds.about(apiVersion=True)})",
        "Interface": "none" if cmds.about(batch=True) else "yes",
    }

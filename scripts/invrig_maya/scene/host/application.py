"""The running Maya, and our plug-in in it. This module needs no numpy."""

from __future__ import annotations

from pathlib import Path

from maya import cmds

ROOT = Path(__file__).resolve().parents[4]
PLUGIN = ROOT / "plug-ins" / "invrig.py"


def release_year() -> int:
    return int(cmds.about(apiVersion=True)) // 10000


def user_folder() -> Path:
    return Path(str(cmds.internalVar(userAppDir=True)))


def up_axis() -> str:
    return str(cmds.upAxis(query=True, axis=True))


def is_plugin_loaded() -> bool:
    return bool(cmds.pluginInfo(PLUGIN.stem, query=True, loaded=True))


def load_plugin() -> None:
    if not is_plugin_loaded():
        cmds.loadPlugin(PLUGIN.as_posix(), quiet=True)

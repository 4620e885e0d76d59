"""Opening and saving the scene, and text that is stored with it."""

from __future__ import annotations

import secrets
from contextlib import suppress
from pathlib import Path
from typing import Any

from maya import cmds

from invrig_core.errors import InvRigError

FILE_TYPES = {".ma": "mayaAscii", ".mb": "mayaBinary"}


def scene_path() -> str:
    return str(cmds.file(query=True, sceneName=True))


def open_scene(path: Path) -> None:
    try:
        # Its script nodes have to run: one of them holds the playback range.
        cmds.file(path.as_posix(), open=True, force=True, prompt=False)
    except RuntimeError as error:
        raise InvRigError(f"{path}: Maya cannot open it: {str(error).strip()}") from error


def save_scene(output: Path) -> None:
    draft = output.with_name(f"invrig_{secrets.token_hex(6)}{output.suffix.lower()}")
    try:
        cmds.file(rename=draft.as_posix())
        cmds.file(save=True, force=True, type=FILE_TYPES[draft.suffix])
        draft.replace(output)
    except RuntimeError as error:
        raise InvRigError(f"{output}: Maya cannot save it: {str(error).strip()}") from error
    finally:
        with suppress(OSError):
            draft.unlink()


def stored_text(key: str) -> str | None:
    stored: Any = cmds.fileInfo(key, query=True)
    return stored[0] if stored else None


def store_text(key: str, text: str) -> None:
    cmds.fileInfo(key, text)
    cmds.file(modified=True)  # or Maya would find no changes to save

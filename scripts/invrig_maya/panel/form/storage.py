"""The form, saved with the scene in its `fileInfo`.

The value is percent-encoded JSON, which Maya's quoting and code pages leave alone:
`{"version": 1, "form": {field: value, for the fields that differ from their defaults}}`.
"""

from __future__ import annotations

import json
from dataclasses import asdict
from typing import Any
from urllib.parse import quote, unquote

from ...scene.host.scene_file import store_text, stored_text
from .values import Form, is_valid

KEY = "invRigPanel"
VERSION = 1


def save(form: Form) -> None:
    store_text(KEY, encode(form))


def load() -> tuple[Form, str]:
    text = stored_text(KEY)
    return (Form(), "") if text is None else decode(text)


def encode(form: Form) -> str:
    changed = {name: value for name, value in asdict(form).items() if value != getattr(Form, name)}
    return quote(json.dumps({"version": VERSION, "form": changed}, separators=(",", ":")), safe="{}[]:,")


def decode(text: str) -> tuple[Form, str]:
    """As much of the form as can be used, and a warning if that is not all of it."""
    try:
        stored = json.loads(unquote(text))
        if stored["version"] > VERSION:
            return Form(), (
                "This scene's settings are from a newer InvRig, so the panel shows its defaults. "
                "Update InvRig to use them; changing anything here replaces them."
            )
        given = {
            name: tuple(each) if isinstance(each, list) else each for name, each in stored["form"].items()
        }
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        return Form(), "This scene's InvRig settings are damaged, so the panel shows its defaults."
    known: dict[str, Any] = {name: given[name] for name in asdict(Form()) if name in given}
    usable = {name: value for name, value in known.items() if is_valid(name, value)}
    if len(usable) < len(given):
        return Form(**usable), "Some of this scene's InvRig settings could not be read. Check them over."
    return Form(**usable), ""

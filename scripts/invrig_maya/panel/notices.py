"""What the panel tells the artist."""

from __future__ import annotations

import logging
import platform
import traceback
from collections.abc import Iterable, Mapping
from pathlib import PurePath
from typing import Any, Callable, NamedTuple

import invrig_core
from invrig_core import InvRigError
from invrig_core.host import format_frames

from ..demo.privacy import described
from ..scene.host.application import release_year
from .wording import button_for, explain

LEVELS = ("error", "warning", "good", "info")
_LONGEST_CAUSE = 120


class Remedy(NamedTuple):
    """A button, and the changes that it makes to the form; or else what it does, this once."""

    label: str
    changes: Mapping[str, Any]
    run: Callable[[], None] | None = None


class Notice(NamedTuple):
    level: str
    """One of `LEVELS`."""
    text: str
    buttons: tuple[Remedy, ...] = ()
    details: str = ""
    """For a bug report."""


class Explained(InvRigError):
    """It is in the panel's words already."""

    def __init__(self, notice: Notice) -> None:
        super().__init__(notice.text)
        self.notice = notice


def listed_frames(frames: Iterable[int]) -> str:
    runs = format_frames(frames).split(",")
    return ", ".join(runs if len(runs) <= 4 else [*runs[:2], "…", runs[-1]])


def warning(message: str | InvRigError) -> Notice:
    remedy = Remedy(*button_for(message))
    return Notice("warning", explain(message), (remedy,) if remedy.changes else ())


def offering_overwrite(message: str | InvRigError, key_again: Callable[[], None]) -> Notice:
    """A message from keying. If it tells of hand keys that were kept, a button replaces them."""
    notice = failure(message) if isinstance(message, InvRigError) else warning(message)
    is_about_edits = getattr(message, "kind", "") == "kept_edits"
    return notice._replace(buttons=(Remedy("Replace My Keys", {}, key_again),)) if is_about_edits else notice


def failure(error: Exception) -> Notice:
    if isinstance(error, Explained):
        return error.notice
    if isinstance(error, InvRigError):
        return warning(error)._replace(level="error")
    if isinstance(error, MemoryError):
        return Notice("error", "There is not enough memory. Solve a shorter “Range” at a time.")
    logging.getLogger("invrig").error("InvRig failed", exc_info=error)
    cause = (str(error).strip() or type(error).__name__).splitlines()[0][:_LONGEST_CAUSE].rstrip(".")
    text = f"InvRig ran into a problem that it did not expect: {cause}. If it comes back, please report it."
    return Notice("error", text, details=_report_of(error))


def _report_of(error: Exception) -> str:
    """With no folders, which could name a person or a production."""
    versions = f"InvRig {invrig_core.__version__}, Maya {release_year()}, Python {platform.python_version()}"
    calls = [
        f"  {'/'.join(PurePath(each.filename).parts[-2:])}:{each.lineno} in {each.name}"
        for each in traceback.extract_tb(error.__traceback__)
    ]
    return "\n".join([f"{versions}, {platform.system()}", *calls, described(error)])

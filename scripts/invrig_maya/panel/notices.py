"""What the panel tells the artist."""

from __future__ import annotations

import logging
from typing import NamedTuple

from invrig_core.errors import InvRigError

from .wording import explain


class Notice(NamedTuple):
    level: str
    """info, good, warning or error."""
    text: str


class Explained(InvRigError):
    """Its message is in the panel's words already."""


def warning(message: str) -> Notice:
    return Notice("warning", explain(message))


def failure(error: Exception) -> Notice:
    if isinstance(error, InvRigError):
        return Notice("error", str(error) if isinstance(error, Explained) else explain(error))
    if isinstance(error, MemoryError):
        return Notice("error", "There is not enough memory. Solve a shorter “Range” at a time.")
    logging.getLogger("invrig").error("InvRig failed", exc_info=error)
    return Notice(
        "error",
        f"InvRig ran into a problem that it did not expect: {str(error).strip() or type(error).__name__}. "
        "Try again; if it comes back, report it with the details from the Script Editor.",
    )

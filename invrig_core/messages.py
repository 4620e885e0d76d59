"""Warnings that a program can act on as well as show, and their wording for the command line."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

_WORDS = {"actor_neutral": "--actor-neutral with a scan of the actor at rest"}


class Message(str):
    """A sentence for the user. `kind` names its cause, and `facts` hold the values that it quotes.

    `remedy` has the options that would help, as keywords such as `align` or `scan_units`. The fact `cause`
    is the sentence without that advice, so that each interface can name the options in its own words.
    """

    kind: str
    remedy: Mapping[str, Any]
    facts: Mapping[str, Any]

    def __new__(
        cls, text: str, kind: str = "", remedy: Mapping[str, Any] | None = None, **facts: Any
    ) -> Message:
        message = super().__new__(cls, text)
        message.kind, message.remedy, message.facts = kind, dict(remedy or {}), facts
        return message


def flag_of(name: str) -> str:
    """The command-line flag of a keyword."""
    return "--lambda" if name == "lam" else "--" + name.replace("_", "-")


def advised(kind: str, cause: str, remedy: Mapping[str, Any] | None = None, **facts: Any) -> Message:
    """The cause, and its remedy as flags. In `remedy`, None stands for a value that only the user has."""
    flags = [
        _WORDS.get(name) or flag_of(name) + ("" if value is True else f" {_shown(value)}")
        for name, value in (remedy or {}).items()
        if value is not None or name in _WORDS
    ]
    advice = f" Use {' '.join(flags)}." if flags else ""
    return Message(cause + advice, kind, remedy, cause=cause, **facts)


def revised(message: Message, **remedy: Any) -> Message:
    """The same, with other values in its remedy."""
    return advised(message.kind, remedy={**message.remedy, **remedy}, **message.facts)


def listed(names: Sequence[str], most: int = 12, joint: str = ", ") -> str:
    return joint.join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def _shown(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)

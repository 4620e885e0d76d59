"""What the panel tells the artist. The solver's messages name flags; here they come to name controls."""

from __future__ import annotations

import logging
import re
from typing import NamedTuple

from invrig_core.errors import InvRigError
from invrig_core.findings import Finding

from .labels import CHOICE_LABELS, WORDS, quoted

_FIELDS = {
    "lambda": "lam",
    "mesh": "scan_mesh",
    "smooth": "smoothing",
    "controllers": "controls",
    "markers": "marker_map",
}
_FLAG = r"(?<![^\s(])--"

_PHRASES = {
    r"--method linear needs cvxpy.*": (
        "the Linear method needs the Python package cvxpy, which this Maya does not have. "
        "Set “Method” to Whole rig, which fits better, or have cvxpy installed with mayapy"
    ),
    r"reading (Alembic|USD) needs.*": (
        r"this Maya's Python cannot read \1 files. "
        "Import the file into the scene, and set “Source” to Scene mesh"
    ),
    r"drawing needs matplotlib.*": "drawing needs the package matplotlib; have it installed with mayapy",
    r"tracked points need a map.*": "these are tracked points. Set “Match by” to Markers",
    r"Check that the head is still.*": (
        "If the head moves, turn on --align. If the actor is not the rig's face, choose an --actor-neutral. "
        "Or lower --lambda, and leave out fewer controllers."
    ),
    r"^the \w+ method cannot honour --match;": "only the Whole rig method can match by surface;",
    r"^the \w+ method cannot honour (\S+);": r"\1 works only with the Whole rig method;",
    r"--smooth must be a number, 0 or more, or auto": "“Strength” must be a number, 0 or more",
    r"(try )?--rig-units \w*|see --scan-units and --rig-units": "scale the scans to the size of the face",
    r"--rig-up z": "--scan-up y",
    r"--mask what is not scanned": "use --mask to skip what is not scanned",
    r"or --mask to leave": "or use --mask to leave",
    r"(?:try |use |(?<=, or ))(--align|--robust|--holes)\b": r"turn on \1",
    r"name (its|the other) controllers": r"name \1 controllers in “Controls”",
    r"; if the file is whole and of another topology": ". If it is meant to have other vertices",
    r"set a frame offset": "set a “Frame offset”",
    r"no longer in the scene$": r"\g<0>. Undo its deletion, or choose another",
    r"no such node in the scene$": r"\g<0>. Select the one you mean, and click Use Selected",
    r"not a polygon mesh$": r"\g<0>. Select the mesh itself, not a group or a control",
    r"^frames: none given; write": "no frames are typed yet; write",
    r"^(frames|scans|mask|rig): ": "",
}


class Notice(NamedTuple):
    level: str
    """info, good, warning or error."""
    text: str


class Explained(InvRigError):
    """Its message is in the panel's words already."""


def explain(message: str) -> str:
    for pattern, words in _PHRASES.items():
        message = re.sub(pattern, words, message)
    message = re.sub(rf"(?:\b(try|use) )?{_FLAG}([a-z-]+)(?: (\w+))?", _as_control, message)
    # A message that starts with the name of a node or a file keeps its spelling.
    starts_with_name = re.match(r"[^ ]+(, frame -?\d+)?: |[^ ]*[_/\\.A-Z]", message)
    message = message if starts_with_name else message[:1].upper() + message[1:]
    return message if message.endswith((".", "?")) else f"{message}."


def _as_control(match: re.Match[str]) -> str:
    verb, flag, following = match.groups()
    name = _FIELDS.get(flag, flag.replace("-", "_"))
    if name not in WORDS:
        return match[0]
    if choice := CHOICE_LABELS.get(name, {}).get(following):
        return f"set {quoted(name)} to {choice}" if verb else f"{quoted(name)} {choice}"
    return " ".join(filter(None, (verb, quoted(name), following)))


def warning(message: str) -> Notice:
    if isinstance(message, Finding) and message.remedy and "cause" in message.facts:
        advice = ", and ".join(_advice(*each) for each in message.remedy.items())
        message = f"{message.facts['cause'].rstrip('.')}; {advice}"
    return Notice("warning", explain(message))


def _advice(option: str, value: object) -> str:
    if option == "rig_units":
        return "check the size of the face, which counts in cm"
    if option == "rig_up":
        option, value = "scan_up", "y"
    name = _FIELDS.get(option, option)
    if name not in WORDS:
        return f"check {option.replace('_', ' ')}"
    if value is None:
        return f"choose an {quoted(name)}" if name == "actor_neutral" else f"use {quoted(name)}"
    if isinstance(value, bool):
        return f"turn {'on' if value else 'off'} {quoted(name)}"
    if isinstance(value, str):
        return f"set {quoted(name)} to {CHOICE_LABELS.get(name, {}).get(value, value)}"
    if name == "scan_units":
        return f"set {quoted(name)} to Custom, with {value:g} as {quoted('unit_size')}"
    return f"set {quoted(name)} to {'Off' if name == 'smoothing' and not value else f'{value:g}'}"


def failure(error: Exception) -> Notice:
    if isinstance(error, InvRigError):
        return Notice("error", str(error) if isinstance(error, Explained) else explain(str(error)))
    if isinstance(error, MemoryError):
        return Notice("error", "There is not enough memory. Solve a shorter “Range” at a time.")
    logging.getLogger("invrig").error("InvRig failed", exc_info=error)
    return Notice(
        "error",
        f"InvRig ran into a problem that it did not expect: {str(error).strip() or type(error).__name__}. "
        "Try again; if it comes back, report it with the details from the Script Editor.",
    )

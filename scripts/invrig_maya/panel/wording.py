"""The solver's errors and warnings in the panel's words, made from the data that they carry."""

from __future__ import annotations

from invrig_core.errors import InvRigError
from invrig_core.findings import Finding

from .labels import CHOICE_LABELS, WORDS, quoted

_FIELDS = {"smooth": "smoothing", "controllers": "controls", "markers": "marker_map"}
"""The options whose controls have another name."""
_SUBJECTS = ("frames: ", "scans: ", "mask: ", "rig: ")
"""What a program needs to be told, and the place of a notice tells already."""

_ENDINGS = {
    "deleted_node": ". Undo its deletion, or choose another",
    "no_node": ". Select the one you mean, and click Use Selected",
    "no_mesh": ". Select the mesh itself, not a group or a control",
    "no_blend_shape": "; pick the rigged face, or name its controllers in “Controls”",
    "locked_node": "; unlock its node, or name the other controllers in “Controls”",
    "frames_elsewhere": "; set a “Frame offset”",
    "needs_marker_map": ". Set “Match by” to Markers",
    "not_finite": "; if that marks a hole, turn on “Scans have holes”",
    "vertex_count": ". If it is meant to have other vertices, set “Match by” to Surface",
    "no_sides": "; name the pairs with “Tie”",
}


def explain(message: str | InvRigError) -> str:
    """A sentence that names controls where the message names flags."""
    text = _worded(message) if isinstance(message, (Finding, InvRigError)) else message
    text = next((text.removeprefix(subject) for subject in _SUBJECTS if text.startswith(subject)), text)
    text = text if _starts_with_name(text) else text[:1].upper() + text[1:]
    return text if text.endswith((".", "?")) else f"{text}."


def _starts_with_name(text: str) -> bool:
    """Of a node or a file, which keeps its spelling."""
    first, _, rest = text.partition(" ")
    is_subject = first.endswith(":") or (first.endswith(",") and rest.startswith("frame "))
    return is_subject or first != first.lower() or bool(set(first) & set("_/\\."))


def _worded(message: Finding | InvRigError) -> str:
    kind, facts = message.kind, message.facts
    if kind == "missing_package":
        return _missing(facts["package"], facts["purpose"])
    if kind == "which_mesh":
        choices = facts["choices"]
        listed = ", ".join(choices[:12]) + ", ..." * (len(choices) > 12)
        return f"{facts['cause']}; choose one with {quoted('scan_mesh')}: {listed}"
    if kind == "no_frames":
        return f"no frames are typed yet; write them like {facts['example']}"
    if kind == "bad_option" and facts["option"] == "smooth":
        return f"{quoted('smooth')} must be a number, 0 or more, not {facts['given']!r}"
    if kind == "needs_full_method":
        is_match = facts["option"] == "match"
        only = f"{_control(facts['option'])} works only with the Whole rig method"
        cause = "only the Whole rig method can match by surface" if is_match else only
    else:
        cause = facts.get("cause", str(message))
        if "option" in facts:
            joint = ": " if str(message).endswith(f": {cause}") else " "
            cause = _control(facts["option"]) + joint + cause
    if kind in _ENDINGS:
        return cause.rstrip(".") + _ENDINGS[kind]
    advice = ", and ".join(_advice(*each) for each in message.remedy.items())
    return f"{cause.rstrip('.')}; {advice}" if advice else cause


def _missing(package: str, purpose: str) -> str:
    if purpose in ("Alembic", "USD"):
        return (
            f"this Maya's Python cannot read {purpose} files. "
            "Import the file into the scene, and set “Source” to Scene mesh"
        )
    lack = f"needs the Python package {package}, which this Maya does not have"
    if purpose == "linear":
        return (
            f"the Linear method {lack}. "
            f"Set “Method” to Whole rig, which fits better, or have {package} installed with mayapy"
        )
    return (
        f"{'drawing' if purpose == 'picture' else f'reading {purpose}'} {lack}. Have it installed with mayapy"
    )


def _control(option: str) -> str:
    name = _FIELDS.get(option, option)
    return quoted(name) if name in WORDS else option.replace("_", " ")


def _advice(option: str, value: object) -> str:
    if option == "rig_units":
        return "check the size of the face, which counts in cm"
    if option == "rig_up":  # the face is as the scene is, so the scans must be turned to it
        option, value = "scan_up", "y"
    control = _control(option)
    if value is None:
        return f"choose an {control}" if option == "actor_neutral" else f"use {control}"
    if isinstance(value, bool):
        return f"turn {'on' if value else 'off'} {control}"
    if isinstance(value, str):
        return f"set {control} to {CHOICE_LABELS.get(option, {}).get(value, value)}"
    if option == "scan_units":
        return f"set {control} to Custom, with {value:g} as {quoted('unit_size')}"
    return f"set {control} to {'Off' if option == 'smooth' and not value else format(value, 'g')}"

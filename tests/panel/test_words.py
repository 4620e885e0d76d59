"""The solver's messages in the panel's words."""

import ast
import re

import pytest

from .stage import host

# isort: split
from invrig_maya.panel.labels import WORDS
from invrig_maya.panel.notices import explain

_NOT_BEHIND_THE_PANEL = {"cli", "batch", "batch.py", "request.py", "commands.py", "dependencies.py", "panel"}
_NOT_BEHIND_THE_PANEL |= {"rig_folder.py", "rigs.py"}


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("The head seems to move: try --align.", "The head seems to move: turn on “Head moves”."),
        (
            "It differs: try --scan-up z, or --align.",
            "It differs: set “Up axis” to Z, or turn on “Head moves”.",
        ),
        ("It differs: try --scan-units in.", "It differs: set “Units” to Inches."),
        ("It differs: try --rig-units m.", "It differs: scale the scans to the size of the face."),
        (
            "Far: try --robust, or --mask to leave it out.",
            "Far: turn on “Ignore stray points”, or use “Mask” to leave it out.",
        ),
        ("--smooth changed nothing", "“Smoothing” changed nothing."),
        ("frames: none given", "None given."),
        ("take--align.obj: it is empty", "take--align.obj: it is empty."),
        ("scan, frame 3: it is empty", "scan, frame 3: it is empty."),
        ("jawOpen and smile oppose each other", "jawOpen and smile oppose each other."),
    ],
)
def test_flags_become_controls(message, expected):
    assert explain(message) == expected


def texts_with_flags():
    for folder in ("invrig_core", "scripts"):
        for path in (host.ROOT / folder).rglob("*.py"):
            if not _NOT_BEHIND_THE_PANEL & set(path.relative_to(host.ROOT).parts):
                tree = ast.parse(path.read_text(encoding="utf-8"))
                docs = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
                constants = (
                    node for node in ast.walk(tree) if isinstance(node, ast.Constant) and node not in docs
                )
                yield from (node.value for node in constants if re.search("--[a-z]", str(node.value)))


def test_no_flag_reaches_the_artist_and_every_quote_is_a_control():
    explained = list(map(explain, texts_with_flags()))
    assert len(explained) > 10 and [text for text in explained if re.search("--[a-z]", text)] == []
    assert set(re.findall("“(.*?)”", " ".join(explained))) <= {words.label for words in WORDS.values()}

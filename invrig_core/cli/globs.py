"""Turning the files that a shell has made of a glob back into one take."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path

from ..errors import InvRigError
from ..formats.meshes.loading import is_mesh
from ..formats.scans.sequences import find_sequence

_NUMBER = "-0123456789"


def one_take(words: Sequence[str], frames: list[int] | None) -> tuple[str, list[int] | None]:
    """A path for `load_scans`, and the frames of it that `words` and `frames` both name."""
    if len(words) == 1:
        return words[0], frames
    files = [Path(word) for word in words]
    for file in files:
        if not (is_mesh(file) and file.is_file() and file.parent == files[0].parent):
            raise InvRigError(
                f"{file}: several SCANS must be meshes in one folder; else give one pattern, in quotes"
            )
    start = _shared([file.name for file in files]).rstrip(_NUMBER)
    end = _shared([file.name[len(start) :][::-1] for file in files]).rstrip(_NUMBER)[::-1]
    pattern = files[0].with_name(f"{start}*{end}")
    numbers = {file: frame for frame, file in find_sequence(pattern).items()}
    if strays := [file for file in files if file not in numbers]:
        raise InvRigError(f"{strays[0]}: it is not a scan of {pattern}; give one pattern, in quotes")
    if numbers.keys() == set(files):
        return str(pattern), frames
    named = {numbers[file] for file in files}
    chosen = sorted(named.intersection(frames or named))
    if not chosen:
        raise InvRigError(f"{pattern}: --frames names none of the {len(files)} scans that were given")
    return str(pattern), chosen


def _shared(names: Sequence[str]) -> str:
    """What they all start with."""
    return "".join(letters[0] for letters in takewhile(lambda letters: len(set(letters)) == 1, zip(*names)))

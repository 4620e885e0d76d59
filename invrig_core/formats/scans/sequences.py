"""Takes with one mesh file to a frame: which files, and which frame each is."""

from __future__ import annotations

import glob
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np

from ...errors import InvRigError
from ...limits import LARGEST_FRAME_NUMBER
from ...model.scans import Scans
from ..meshes.loading import meshes_in, read_many, read_points
from ..space import Space

_PLACEHOLDER = re.compile(r"#+|%[0-9]*d")
_NUMBER = re.compile(r"-?[0-9]+")
_ADVICE = "choose the files with a pattern like scan.####.obj"


class SequenceScans(Scans):
    def __init__(self, path: Path, space: Space, threads: int) -> None:
        files = find_sequence(path)
        super().__init__(str(path), list(files))
        self._paths, self._space, self._threads = list(files.values()), space, threads

    def _read(self, item: int) -> np.ndarray:
        return read_points(self._paths[item], self._space)

    def _read_many(self, items: np.ndarray) -> Iterable[np.ndarray]:
        return read_many([self._paths[item] for item in items], self._space, self._threads)

    def _label(self, item: int, frame: int) -> str:
        return str(self._paths[item])


def find_sequence(path: Path) -> dict[int, Path]:
    """The files of a folder, a glob, a #### pattern or a single mesh, by rising frame number."""
    files: dict[int, Path] = {}
    for frame, file in _numbered_files(path):
        if abs(frame) > LARGEST_FRAME_NUMBER:
            raise InvRigError(f"{file}: {frame} is past the largest frame number, {LARGEST_FRAME_NUMBER}")
        if files.setdefault(frame, file) != file:
            raise InvRigError(f"{file}: duplicate frame number {frame}, which {files[frame]} has too")
    if files:
        return dict(sorted(files.items()))
    if path.is_dir():
        raise InvRigError(f"{path}: there are no OBJ or PLY files in this folder")
    is_pattern = _PLACEHOLDER.search(path.name) or re.search(r"[*?]", str(path))
    raise InvRigError(f"{path}: {'no OBJ or PLY file matches' if is_pattern else 'no such file or folder'}")


def _numbered_files(path: Path) -> Iterable[tuple[int, Path]]:
    if path.is_file():
        frame = _frames_in([path])[0]
        return [(frame if abs(frame) <= LARGEST_FRAME_NUMBER else 1, path)]
    if path.is_dir():
        files = meshes_in(path)
    else:
        files = [file for folder in _folders(path.parent) for file in meshes_in(folder)]
        if _PLACEHOLDER.search(path.name) and not re.search(r"[*?]", path.name):
            return _placeholder_matches(files, _lower_suffix(path))
        files = _glob_matches(files, _PLACEHOLDER.sub("*", _lower_suffix(path)))
    return zip(_frames_in(files), files) if files else []


def _lower_suffix(path: Path) -> str:
    return path.stem + path.suffix.lower()


def _folders(folder: Path) -> list[Path]:
    if folder.is_dir():
        return [folder]
    # The part that exists is taken literally, since brackets are common in the names of folders.
    root = next((parent for parent in folder.parents if parent.is_dir()), Path())
    pattern = Path(glob.escape(str(root)), *folder.parts[len(root.parts) :])
    found = map(Path, sorted(glob.glob(str(pattern), recursive=True)))  # noqa: PTH207 (skips hidden folders)
    return [path for path in found if path.is_dir()]


def _glob_matches(files: list[Path], pattern: str) -> list[Path]:
    literal = [file for file in files if fnmatchcase(_lower_suffix(file), pattern.replace("[", "[[]"))]
    return literal or [file for file in files if fnmatchcase(_lower_suffix(file), pattern)]


def _placeholder_matches(files: list[Path], pattern: str) -> list[tuple[int, Path]]:
    place = list(_PLACEHOLDER.finditer(pattern))[-1]
    name = re.compile(f"{re.escape(pattern[: place.start()])}(-?[0-9]+){re.escape(pattern[place.end() :])}")
    matches = ((name.fullmatch(_lower_suffix(file)), file) for file in files)
    return [(int(match[1]), file) for match, file in matches if match]


def _frames_in(files: Sequence[Path]) -> list[int]:
    """Of the numbers in the names, the one most like a frame number; of equals, the last."""
    numbers = [list(_NUMBER.finditer(file.stem)) for file in files]
    if numbers == [[]]:
        return [1]
    usual = Counter(map(len, numbers)).most_common(1)[0][0]
    for file, found in zip(files, numbers):
        if not found:
            raise InvRigError(f"{file}: there is no frame number in its name; {_ADVICE}")
        if usual and len(found) != usual:
            raise InvRigError(f"{file}: it is not numbered like the other scans; {_ADVICE}")
    return _signed(max(reversed(list(zip(*numbers))), key=_likeness))


def _likeness(numbers: Sequence[re.Match[str]]) -> tuple[int, bool, int]:
    """A frame number tells the files apart, is not part of a word like "v3" or "take2", and is long."""
    first = numbers[0]
    in_word = first[0][0] != "-" and first.string[: first.start()][-1:].isalpha()
    return len(set(_signed(numbers))), not in_word, len(first[0].lstrip("-"))


def _signed(numbers: Sequence[re.Match[str]]) -> list[int]:
    """A dash is a minus in "scan.-5", but only joins the words of "scan-5" if every name has it."""
    joined = all(match[0][0] == "-" and match.string[: match.start()][-1:].isalnum() for match in numbers)
    return [abs(int(match[0])) if joined else int(match[0]) for match in numbers]

"""Takes with one mesh file to a frame: which files, and which frame each is."""

from __future__ import annotations

import fnmatch
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Optional

import numpy as np

from ...errors import InvRigError
from ...limits import LARGEST_FRAME_NUMBER
from ...model.scans import Scans
from ..meshes.loading import meshes_in, read_many, read_points
from ..space import Space

_PLACEHOLDER = re.compile(r"#+|%[0-9]*d")
_PATTERN_PART = re.compile(rf"{_PLACEHOLDER.pattern}|\*+|\[[^\]]+\]|.", re.DOTALL)
_NUMBER = re.compile(r"-?[0-9]+")
_VERSION = re.compile(r"(?<![a-z])(v|ver|version)$", re.IGNORECASE)
_ADVICE = "choose the files with a pattern like scan.####.obj"

Found = tuple[Path, Optional[int]]
"""A path, and the number that stood for #### in it."""
Numbers = Sequence["re.Match[str]"]
"""The number at one place in each name."""


class SequenceScans(Scans):
    """`mesh` chooses in glTF files."""

    def __init__(self, path: Path, space: Space, threads: int, mesh: str | None = None) -> None:
        files = find_sequence(path)
        super().__init__(str(path), list(files))
        self.paths, self._space, self._threads, self._mesh = list(files.values()), space, threads, mesh

    def _read(self, item: int) -> np.ndarray:
        return read_points(self.paths[item], self._space, self._mesh)

    def _read_many(self, items: np.ndarray) -> Iterable[np.ndarray]:
        return read_many([self.paths[item] for item in items], self._space, self._threads, self._mesh)

    def _label(self, item: int, frame: int) -> str:
        return str(self.paths[item])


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
        below = (mesh for folder in _subfolders(path)[:20] for mesh in meshes_in(folder))
        hint = next((f'; for a folder to each frame, give "{path / "*" / mesh.name}"' for mesh in below), "")
        raise InvRigError(f"{path}: there are no OBJ or PLY files in this folder, nor STL or glTF{hint}")
    is_pattern = any(map(is_pattern_part, _split(path)[1]))
    cause = "no OBJ or PLY file matches, nor any STL or glTF" if is_pattern else "no such file or folder"
    raise InvRigError(f"{path}: {cause}")


def is_pattern_part(name: str) -> bool:
    return bool(_PLACEHOLDER.search(name) or re.search(r"[*?]", name))


def _numbered_files(path: Path) -> Iterable[tuple[int, Path]]:
    if path.is_file():
        frame = _frames_in([path], path.parent)[0]
        return [(frame if abs(frame) <= LARGEST_FRAME_NUMBER else 1, path)]
    root, parts = (path, ("*",)) if path.is_dir() else _split(path)
    found = dict(_walk(root, parts, None)) if parts else {}
    if numbered := [(number, file) for file, number in found.items() if number is not None]:
        if len(_PLACEHOLDER.findall("/".join(parts))) > 1:  # as in t_##_##_##_##.obj
            _check_order(
                [file for _, file in numbered], [frame for frame, _ in numbered], _places(found, root)
            )
        return numbered
    return zip(_frames_in(list(found), root), found) if found else []


def _split(path: Path) -> tuple[Path, tuple[str, ...]]:
    """The folder that exists is taken literally, since brackets and # are common in the names of folders."""
    root = next((parent for parent in path.parents if parent.is_dir()), Path())
    return root, path.parts[len(root.parts) :]


def _walk(folder: Path, parts: Sequence[str], number: int | None) -> Iterator[Found]:
    if len(parts) == 1:
        files = meshes_in(folder, Path(parts[0]).suffix)
        found = _matches(files, [_lower_suffix(file) for file in files], _lower_suffix(Path(parts[0])))
        yield from ((file, number if own is None else own) for file, own in found)
    elif parts[0] == "..":
        yield from _walk(folder / "..", parts[1:], number)
    elif parts[0] == "**":
        yield from _walk(folder, parts[1:], number)
        for inner in _subfolders(folder):
            yield from () if inner.is_symlink() else _walk(inner, parts, number)
    else:
        folders = _subfolders(folder)
        for inner, own in _matches(folders, [each.name for each in folders], parts[0]):
            yield from _walk(inner, parts[1:], number if own is None else own)


def _subfolders(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if path.is_dir() and not path.name.startswith("."))


def _lower_suffix(path: Path) -> str:
    return path.stem + path.suffix.lower()


def _matches(paths: Sequence[Path], names: Sequence[str], pattern: str) -> list[Found]:
    """Brackets are plain text if that finds anything. macOS lists accents apart from their letters."""
    names = [unicodedata.normalize("NFC", name) for name in names]
    for has_choices in (False, True):
        expression = _expression(unicodedata.normalize("NFC", pattern), has_choices)
        matches = ((path, expression.fullmatch(name)) for path, name in zip(paths, names))
        if found := [(path, int(match[1]) if match.groups() else None) for path, match in matches if match]:
            return found
    return []


def _expression(pattern: str, has_choices: bool) -> re.Pattern[str]:
    """The last #### is the frame number. Where it is not a number, it may be the name's own #."""
    parts = _PATTERN_PART.findall(pattern)
    places = [index for index, part in enumerate(parts) if _PLACEHOLDER.fullmatch(part)]

    def translated(index: int, part: str) -> str:
        if index in places[-1:]:
            return "(?<![0-9])" * (index > 0 and parts[index - 1][0] == "*") + "(-?[0-9]+)"
        if index in places:
            return f"(?:{re.escape(part)}|-?[0-9]+)"
        if part[0] in "*?" or (has_choices and len(part) > 1):
            return fnmatch.translate(part)[:-2]  # without its anchor
        return re.escape(part)

    return re.compile("".join(translated(index, part) for index, part in enumerate(parts)))


def _frames_in(files: Sequence[Path], root: Path) -> list[int]:
    """Of the numbers in the names, the one most like a frame number; of equals, the last.

    The folders below `root` count too, where each holds one file and the files' own numbers are all alike.
    """
    names = [file.stem for file in files]
    if len({file.parent for file in files}) == len(files) and len(set(map(_digits, names))) == 1:
        names = ["/".join([*file.relative_to(root).parts[:-1], file.stem]) for file in files]
    numbers = [list(_NUMBER.finditer(name)) for name in names]
    if numbers == [[]]:
        return [1]
    usual = Counter(map(len, numbers)).most_common(1)[0][0]
    for file, found in zip(files, numbers):
        if not found:
            raise InvRigError(f"{file}: there is no frame number in its name; {_ADVICE}")
        if usual and len(found) != usual:
            raise InvRigError(f"{file}: it is not numbered like the other scans; {_ADVICE}")
    places = list(zip(*numbers))
    frames = _signed(max(reversed(places), key=_likeness))
    _check_order(files, frames, [_signed(place) for place in places if not _is_version(place)])
    return frames


def _places(files: Iterable[Path], root: Path) -> list[list[int]]:
    """The numbers at each place in the paths below `root`."""
    numbers = (list(_NUMBER.finditer(str(file.relative_to(root)))) for file in files)
    return [_signed(place) for place in zip(*numbers) if not _is_version(place)]


def _digits(name: str) -> tuple[str, ...]:
    return tuple(_NUMBER.findall(name))


def _check_order(files: Sequence[Path], frames: list[int], places: list[list[int]]) -> None:
    """In a timecode or a date, the numbers run on from one to the next, and none alone is the frame."""
    ordered = sorted(zip(zip(*places), frames, files))
    for (numbers, frame, file), (next_numbers, next_frame, next_file) in zip(ordered, ordered[1:]):
        if next_frame <= frame and numbers != next_numbers:
            raise InvRigError(
                f"{next_file}: two numbers change from scan to scan, so it is unclear whether it follows "
                f"{file.name}; give each scan one frame number, or {_ADVICE}"
            )


def _is_version(numbers: Numbers) -> bool:
    return bool(_VERSION.search(numbers[0].string[: numbers[0].start()]))


def _likeness(numbers: Numbers) -> tuple[int, bool, int]:
    """A frame number tells the files apart, is not part of a word like "v3" or "take2", and is long."""
    first = numbers[0]
    in_word = first[0][0] != "-" and first.string[: first.start()][-1:].isalpha()
    return len(set(_signed(numbers))), not in_word, len(first[0].lstrip("-"))


def _signed(numbers: Numbers) -> list[int]:
    """A dash is a minus in "scan.-5", but only joins the words of "scan-5" if every name has it."""
    joined = all(match[0][0] == "-" and match.string[: match.start()][-1:].isalnum() for match in numbers)
    return [abs(int(match[0])) if joined else int(match[0]) for match in numbers]

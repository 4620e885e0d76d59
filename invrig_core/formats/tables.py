"""CSV files with one row to a frame: weights, head poses and the report."""

from __future__ import annotations

from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InvRigError
from ..limits import LARGEST_VALUE, check_limit
from ..model.solution import Solution
from .atomic import atomic_write
from .reading import PathLike, as_path, quoted
from .text.spreadsheet import COMMENT, Sheet, cell_text, note_columns, text_cell

_NUMBER = "%.9g"
_LONGEST_PREAMBLE = 50

Rows = Iterator[tuple[int, list[str]]]


class WeightTable(NamedTuple):
    """Rising `frames`, and `weights` (frames, controllers)."""

    frames: np.ndarray
    controllers: list[str]
    weights: np.ndarray


def write_weights(path: PathLike, frames: ArrayLike, controllers: Sequence[str], weights: ArrayLike) -> None:
    frames, weights = np.asarray(frames), np.asarray(weights)
    if weights.shape != (len(frames), len(controllers)):
        raise InvRigError(f"{path}: weights must be {(len(frames), len(controllers))}, not {weights.shape}")
    rows = ((row + 0.0).tolist() for row in weights)  # adding zero turns -0 into 0
    _write(path, dict.fromkeys(controllers, _NUMBER), frames, rows)


def save_weights(solution: Solution, path: PathLike) -> None:
    """Write the CSV of `invrig solve`, with the header `frame,<controller>,...`."""
    write_weights(path, solution.frames, solution.controllers, solution.weights)


def write_poses(path: PathLike, frames: ArrayLike, poses: ArrayLike) -> None:
    """Head poses (frames, 4, 4) as translations in cm and rotations in degrees, in Maya's order xyz."""
    poses = np.asarray(poses, dtype=float)
    table = np.hstack([poses[:, :3, 3], _euler_degrees(poses[:, :3, :3])]) + 0.0
    names = [channel + axis for channel in ("translate", "rotate") for axis in "XYZ"]
    _write(path, dict.fromkeys(names, _NUMBER), frames, table)


def write_report(path: PathLike, solution: Solution) -> None:
    columns: dict[str, tuple[str, Iterable[object]]] = {
        "rms_mm": (_NUMBER, solution.rms_mm),
        "worst_mm": (_NUMBER, solution.worst_mm),
        "cardinality": ("%d", solution.cardinality),
        "cost": (_NUMBER, solution.cost),
        "iterations": ("%d", solution.iterations),
        "stop_reason": ("%s", solution.stop_reasons),
        "coverage": (
            "%.4g",
            np.full(len(solution.frames), np.nan) if solution.coverage is None else solution.coverage,
        ),
    }
    rows = zip(*(values for _, values in columns.values()))
    _write(path, {name: form for name, (form, _) in columns.items()}, solution.frames, rows)


def read_weights(path: PathLike) -> WeightTable:
    """What `write_weights` wrote, also after a spreadsheet has saved it."""
    sheet = Sheet(as_path(path))
    header, rows = _find_header(sheet)
    frame_column = [name.lower() for name in header].index("frame")
    columns = [index for index, name in enumerate(header) if name and index != frame_column]
    check_limit(sheet.path, "controllers", len(columns))
    notes = note_columns((cells for _, cells in _find_header(sheet)[1]), columns)
    columns = [index for index in columns if index not in notes] or columns
    controllers = [cell_text(header[index]) for index in columns]
    name, uses = Counter(controllers).most_common(1)[0]
    if uses > 1:
        raise InvRigError(f"{sheet.path}: {uses} columns are named {quoted(name)}")

    lines: dict[int, int] = {}
    values = array("d")
    for line, cells in rows:
        if len(cells) <= max(frame_column, columns[-1]) or any(cells[len(header) :]):
            cause = "too many cells" if len(cells) > len(header) else "too few cells; is the file truncated?"
            raise sheet.error(line, f"the row does not match the header: {cause}")
        frame = sheet.whole_number(line, cells[frame_column])
        if lines.setdefault(frame, line) != line:
            raise sheet.error(line, f"duplicate frame number {frame}, which line {lines[frame]} has too")
        check_limit(sheet.path, "frames", len(lines))
        values.extend(_numbers(sheet, line, [cells[index] for index in columns], controllers))
    if not lines:
        raise InvRigError(f"{sheet.path}: there are no frames under the header")
    frames = np.fromiter(lines, np.int64)
    order = np.argsort(frames)
    return WeightTable(frames[order], controllers, np.frombuffer(values).reshape(len(frames), -1)[order])


def _write(
    path: PathLike, forms: dict[str, str], frames: ArrayLike, rows: Iterable[Iterable[object]]
) -> None:
    header = ",".join(["frame", *map(text_cell, forms)]) + "\n"
    line = ",".join(["%d", *forms.values()]) + "\n"
    with atomic_write(path) as file:
        file.write(header)
        for frame, row in zip(np.asarray(frames), rows):
            file.write(line % (frame, *row))


def _euler_degrees(rotations: np.ndarray) -> np.ndarray:
    """Angles with R = Rz·Ry·Rx, unwrapped so that they never jump by a turn between frames."""
    z = np.arctan2(rotations[:, 1, 0], rotations[:, 0, 0])
    y = np.arctan2(-rotations[:, 2, 0], np.hypot(rotations[:, 0, 0], rotations[:, 1, 0]))
    # x comes from what is left once z is undone, which holds even where y is a right angle.
    row = np.cos(z)[:, None] * rotations[:, 1] - np.sin(z)[:, None] * rotations[:, 0]
    x = np.arctan2(-row[:, 2], row[:, 1])
    return np.degrees(np.unwrap(np.stack([x, y, z], axis=1), axis=0))


def _find_header(sheet: Sheet) -> tuple[list[str], Rows]:
    """The first row with a "frame" cell and another, which also tells the delimiter; and the rows below."""
    for delimiter in sheet.delimiters:
        rows = sheet.rows(delimiter)
        for _, cells in islice(rows, _LONGEST_PREAMBLE):
            if "frame" in map(str.lower, cells) and sum(map(bool, cells)) > 1:
                # Joined files repeat the header.
                return cells, (row for row in rows if row[1] != cells and not COMMENT.match(row[1][0]))
    raise InvRigError(f"{sheet.path}: it has no header like frame,<controller>,...")


def _numbers(sheet: Sheet, line: int, cells: list[str], names: list[str]) -> list[float]:
    try:
        values = list(map(float, cells))
        if sum(map(abs, values)) <= LARGEST_VALUE and "_" not in "".join(cells):
            return values
    except ValueError:
        pass
    return [sheet.number(line, cell, name) for cell, name in zip(cells, names)]

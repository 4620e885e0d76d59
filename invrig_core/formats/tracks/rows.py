"""Rows of text as samples, once the heading has said which column is which."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...errors import InvRigError
from ..reading import quoted
from ..text.spreadsheet import Sheet, cell_text, to_number
from .named import all_gaps

Row = tuple[int, list[str]]

_GAP = re.compile(r"|-+|[-+]?nan(\(ind\))?|#?n/?a|null|none|-?1\.#(ind|qnan)0*", re.IGNORECASE)


class Layout(NamedTuple):
    """`axes` has the x, y and z columns of each of `names`. Where the column `marker` names the marker of
    each row instead, it has one set. Without a `frame` column, frames count from 1 in the order of `time`.
    """

    names: Sequence[str]
    axes: Sequence[Sequence[int]]
    frame: int | None
    time: int | None = None
    marker: int | None = None


def read_samples(
    sheet: Sheet, rows: Sequence[Row], layout: Layout
) -> tuple[list[str], list[int], np.ndarray]:
    """The names, the frame numbers and the points (frames, markers, 3)."""
    columns = [column for axes in layout.axes for column in axes]
    if len(rows) > 1 and len(rows[-1][1]) < min(len(rows[-2][1]), max(columns) + 1):
        is_cut = not sheet.text.endswith(("\n", "\r"))
        if is_cut:
            raise sheet.error(rows[-1][0], "the file is truncated: its last row does not end")
    frames = _frames(sheet, rows, layout)
    if layout.marker is None:
        points = all_gaps(sheet.path, len(rows), len(layout.names))
        for sample, (line, cells) in zip(points, rows):
            sample.flat = _numbers(sheet, line, (_cell(cells, column) for column in columns))
        return list(layout.names), frames, points
    names = [cell_text(_cell(cells, layout.marker)) for _, cells in rows]
    row_of = {frame: at for at, frame in enumerate(dict.fromkeys(frames))}
    column_of = {name: at for at, name in enumerate(dict.fromkeys(names))}
    points, done = all_gaps(sheet.path, len(row_of), len(column_of)), set()
    for frame, name, (line, cells) in zip(frames, names, rows):
        if not name:
            raise sheet.error(line, "the marker has no name")
        if (frame, name) in done:
            raise sheet.error(line, f"{quoted(name)} is there twice in frame {frame}")
        done.add((frame, name))
        points[row_of[frame], column_of[name]] = _numbers(sheet, line, (_cell(cells, at) for at in columns))
    return list(column_of), list(row_of), points


def _frames(sheet: Sheet, rows: Sequence[Row], layout: Layout) -> list[int]:
    if layout.frame is not None:
        return [sheet.whole_number(line, _cell(cells, layout.frame)) for line, cells in rows]
    if layout.time is not None:
        times = [_cell(cells, layout.time) for _, cells in rows]
        seconds = list(map(to_number, times))
        if not np.isnan(seconds).any():
            return (np.unique(seconds, return_inverse=True)[1] + 1).tolist()
        order = {time: index + 1 for index, time in enumerate(dict.fromkeys(times))}
        return [order[time] for time in times]
    if layout.marker is not None:
        raise InvRigError(f"{sheet.path}: with a row for each marker, it needs a column named frame")
    return list(range(1, len(rows) + 1))


def _cell(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def _numbers(sheet: Sheet, line: int, cells: Iterable[str]) -> list[float]:
    values = []
    for cell in cells:
        values.append(to_number(cell))
        if not math.isfinite(values[-1]) and not _GAP.fullmatch(cell):
            raise sheet.error(line, f"{quoted(cell)} is not a coordinate; leave the cells of a gap empty")
    return values

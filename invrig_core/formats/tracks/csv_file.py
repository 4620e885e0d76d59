"""Marker tracks as CSV: a row to a frame, or to a sample, under the headings that trackers write."""

from __future__ import annotations

import math
import re
from itertools import islice, takewhile
from pathlib import Path

from ...errors import InvRigError
from ...model.scans import Scans
from ..reading import quoted
from ..space import Space
from ..text.spreadsheet import COMMENT, Sheet, cell_text, to_number
from .named import cm_per_unit, named_scans, stated_space
from .rows import Layout, Row, read_samples

_LONGEST_HEADER, _LONGEST_HEADING = 60, 200
_SECTION = re.compile(r'(?<![^\r\n])"?Trajectories"?[,;\t]*(?=[\r\n])')
_UNIT = re.compile(r" ?[(\[](\w+)[)\]]$|[_ ](mm|cm|m)$")
_PLACE = r"(?:translate|translation|position|pos|location|loc|t)"
_BARE_AXIS = re.compile(rf"(?:{_PLACE}[ _.]?)?([xyz])", re.IGNORECASE)
_NUMBERED_AXIS = re.compile(r"([xyz])[0-9]*", re.IGNORECASE)
_SPELLINGS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"(?P<name>.+?)[ _.:/-]+(?:{_PLACE}[ _.]?)?(?P<axis>[xyz])",
        r"(?P<name>.+?) ?[(\[](?P<axis>[xyz])[)\]]",
        r"(?P<axis>[xyz])(?:[ _.:-]+|(?=[0-9]+$))(?P<name>.+)",
        r"(?P<name>.+)(?P<axis>[xyz])",
    )
]
_ROLES = {
    "frame": re.compile(r"(frame|frm)s?(number|num|no|nr|index|idx|id)?"),
    "time": re.compile(r"t|time(stamp|code)?(s|ms|sec|seconds)?|seconds"),
    "marker": re.compile(r"(marker|point|landmark|track|locator)s?(name|label)?|name|label"),
    "id": re.compile(r"(marker|point|landmark|track)?(id|index)"),
}


def read_scans(path: Path, space: Space) -> Scans:
    sheet = Sheet(path)
    # Vicon writes forces and angles into the same file, each under a title.
    section = _SECTION.search(sheet.text)
    if section:
        sheet.text = re.sub(r"[^\r\n]+", "", sheet.text[: section.start()]) + sheet.text[section.start() :]
    for delimiter in sheet.delimiters:
        top = list(islice(sheet.rows(delimiter), _LONGEST_HEADER))
        for at, (_, heading) in enumerate(top):
            if layout := _layout(sheet, top[:at], top[at]):
                rows = [row for row in islice(sheet.rows(delimiter), at + 1, None) if row[1] != heading]
                rows = [row for row in rows if not COMMENT.match(row[1][0])]
                if section:
                    rows = list(takewhile(lambda row: not row[1][0][:1].isalpha(), rows))
                units = _units(layout, top[: at + 1], rows)
                if len(units) > 1:
                    raise InvRigError(f"{path}: its columns are in different units")
                samples = read_samples(sheet, rows, layout)
                return named_scans(path, *samples, stated_space(path, "".join(units), space))
    raise InvRigError(
        f"{path}: it has no heading of marker tracks, like frame,chin_x,chin_y,chin_z or frame,marker,x,y,z"
    )


def _layout(sheet: Sheet, above: list[Row], row: Row) -> Layout | None:
    """None if the row is no heading."""
    cells = [_without_unit(cell_text(cell).lstrip("# ")[:_LONGEST_HEADING]) for cell in row[1]]
    frame, time, marker, number = (_column(cells, role) for role in _ROLES.values())
    marker = number if marker is None else marker
    bare = {at: match[1] for at, cell in enumerate(cells) if (match := _BARE_AXIS.fullmatch(cell))}
    if sorted(map(str.lower, bare.values())) == ["x", "y", "z"] and marker is not None:
        return Layout([], [sorted(bare, key=lambda at: bare[at].lower())], frame, time, marker)
    numbered = {at: match[1] for at, cell in enumerate(cells) if (match := _NUMBERED_AXIS.fullmatch(cell))}
    columns = _named_above(above, bare or numbered) if len(bare or numbered) >= 3 else []
    if columns and frame is None:
        frame = next(
            (at for _, upper in above if (at := _column(upper[:2], _ROLES["frame"])) is not None), None
        )
    columns = columns or max((_spelled(cells, spelling) for spelling in _SPELLINGS), key=_whole_markers)
    if not _whole_markers(columns):
        return None
    markers: dict[str, dict[str, int]] = {}
    for name, axis, column in columns:
        if markers.setdefault(name, {}).setdefault(axis.lower(), column) != column:
            raise sheet.error(row[0], f"two columns hold the {axis} of {quoted(name)}")
    for name, axes in markers.items():
        if len(axes) == 2:
            raise sheet.error(row[0], f"{quoted(name)} needs a column for each of x, y and z")
    whole = {name: [axes[axis] for axis in "xyz"] for name, axes in markers.items() if len(axes) == 3}
    return Layout(list(whole), list(whole.values()), frame, time)


def _column(cells: list[str], role: re.Pattern[str]) -> int | None:
    return next(
        (at for at, cell in enumerate(cells) if role.fullmatch(re.sub(r"[\W_]", "", cell.lower()))), None
    )


def _without_unit(cell: str) -> str:
    return cell[: match.start()] if (match := _UNIT.search(cell)) and _unit_in(cell) else cell


def _unit_in(cell: str) -> str:
    match = _UNIT.search(cell)
    return word if match and cm_per_unit(word := match[1] or match[2]) else ""


def _spelled(cells: list[str], spelling: re.Pattern[str]) -> list[tuple[str, str, int]]:
    """The name, the axis and the column of each heading like chin_x."""
    matches = enumerate(map(spelling.fullmatch, cells))
    return [(match["name"], match["axis"], at) for at, match in matches if match]


def _whole_markers(columns: list[tuple[str, str, int]]) -> int:
    x, y, z = ({name for name, axis, _ in columns if axis.lower() == wanted} for wanted in "xyz")
    return len(x & y & z)


def _named_above(above: list[Row], axes: dict[int, str]) -> list[tuple[str, str, int]]:
    """The same for a row of bare axes. Vicon names the first of three columns; Motive has labelled rows."""
    labelled = {cell.lower(): cells for _, cells in above for cell in cells[: min(axes)]}
    first, last = min(axes), max(axes)
    names = labelled.get("name") or (above[-1][1] if above else [])
    if not any(names[first : first + 1]):
        return []
    rows = (names, labelled.get("type", []), above[-1][1])
    names, kinds, measures = (cells + [""] * (last + 1 - len(cells)) for cells in rows)
    columns, name = [], ""
    for at, axis in axes.items():
        name = cell_text(names[at]) or name
        if kinds[at].lower() in ("", "marker") and measures[at].lower() != "rotation":
            columns.append((name, axis, at))
    return columns if _whole_markers(columns) else []


def _units(layout: Layout, header: list[Row], rows: list[Row]) -> set[str]:
    """The units that the file states. A row of them is taken out of `rows`."""
    columns = [column for axes in layout.axes for column in axes]
    below = [rows[0][1][column] for column in columns if column < len(rows[0][1])] if rows else []
    if below and all(math.isnan(to_number(cell)) and cm_per_unit(cell) for cell in below):
        del rows[0]
        return set(below)
    for _, cells in header[:-1]:
        for key, value in zip(cells, cells[1:]):
            if key.lower().rstrip(":") in ("length units", "units", "unit"):
                return {value}
        if cells[0] == "NO_OF_MARKERS":  # Qualisys, which always writes mm
            return {"mm"}
    return {_unit_in(header[-1][1][column]) for column in columns} - {""}

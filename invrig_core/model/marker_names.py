"""From the names in a marker map to the points of the tracks."""

from __future__ import annotations

import difflib
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InvRigError
from .names import folded, plain, spelled
from .scans import Scans

LEAST_MAPPED = 4


def names_of(tracks: Scans) -> tuple[str, ...]:
    """Markers without names go by their index."""
    return tracks.names or tuple(map(str, range(len(next(tracks.read([0]))))))


def mapped(
    tracks: Scans, markers: Mapping[Any, int], vertex_count: int | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The rising indices of the points that `markers` names, and the vertex of each."""
    if not isinstance(markers, Mapping):
        raise InvRigError(f"markers: expected a mapping from marker to vertex, not {type(markers).__name__}")
    names, found = names_of(tracks), {}
    for marker, vertex in markers.items():
        index = _index(tracks, names, marker)
        if index in found:
            raise InvRigError(f"marker map: it names {names[index]} twice")
        is_whole = isinstance(vertex, numbers.Real) and not isinstance(vertex, bool) and vertex % 1 == 0
        if not is_whole or not 0 <= vertex < (vertex_count or 2**31):
            known = f"the rig's are 0 to {vertex_count - 1}" if vertex_count else "they count from 0"
            raise InvRigError(f"marker map: {marker} is on vertex {vertex}, which does not exist; {known}")
        found[index] = int(vertex)
    if len(found) < LEAST_MAPPED:
        raise InvRigError(f"marker map: it names {len(found)} markers, and needs {LEAST_MAPPED} or more")
    indices = sorted(found)
    return np.array(indices), np.array([found[index] for index in indices])


def index_named(tracks: Scans, name: str) -> int | None:
    """Case, a subject in front and spelling count only where they tell markers apart."""
    for form in (str, folded, plain, spelled):
        found = {index: each for index, each in enumerate(tracks.names or ()) if form(each) == form(name)}
        if len(found) > 1:
            both = " or ".join(list(found.values())[:4])
            raise InvRigError(f"{tracks.name}: the marker {name} could be {both}; give the whole name")
        if found:
            return next(iter(found))
    return None


def _index(tracks: Scans, names: tuple[str, ...], marker: Any) -> int:
    text = str(marker).strip()
    if isinstance(marker, str) and (index := index_named(tracks, text)) is not None:
        return index
    is_numbered = isinstance(marker, str) and any(map(str.isdecimal, tracks.names or ()))
    if text.isdecimal() and len(text) < 10 and int(text) < len(names) and not is_numbered:
        return int(text)
    if tracks.names is None:
        hint = f"its markers have no names, so the map must number them from 0 to {len(names) - 1}"
    elif similar := difflib.get_close_matches(text, names, n=1):
        hint = f"did you mean {similar[0]}?"
    else:
        hint = f"it has {', '.join(names[:8])}{', ...' * (len(names) > 8)}"
    raise InvRigError(f"{tracks.name}: there is no marker {text}; {hint}")

"""Marker tracks and maps, and units as numbers."""

import sys

import numpy as np
import pytest

from invrig_core import InvRigError, load_rig, load_scans
from invrig_core.formats.marker_map import load_marker_map
from invrig_core.formats.scans.loading import load_landmarks
from tests.core.formats.samples import POINTS, obj_text, write

from .samples import FRAMES, MM, NAMES, c3d_bytes, long, motive, trc, vicon, wide

SPELLINGS = "{name}.{axis}|{name} {AXIS}|{name}{AXIS}|{axis}_{name}|{name}.translate{AXIS}|{name}.t{axis}"


def points_of(scans):
    return np.array(list(scans.read(range(len(scans)))))


def check(scans, cm_per_mm=0.1):
    assert (scans.names, scans.frames.tolist()) == (NAMES, FRAMES)
    np.testing.assert_allclose(points_of(scans), cm_per_mm * MM)


@pytest.mark.parametrize(
    "text",
    [
        *map(wide, SPELLINGS.split("|")),
        *(wide(gap=gap) for gap in ("", "NaN", "0", "#N/A")),
        long(),
        "A take\n\n" + wide().replace(",", ";").replace(".", ","),
        long().replace(",", "\t").replace("\n", "\r\n"),
    ],
)
def test_tables_without_a_unit(tmp_path, text):
    check(load_scans(write(tmp_path / "take.csv", text.encode("utf-16")), units="mm"))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", vicon()),
        ("a.csv", motive()),
        ("a.csv", wide("{name} {AXIS} (mm)")),
        ("a.trc", trc()),
        ("a.TRC", trc("0.000")),
        ("a.trc", trc().replace("\t\t\t\n", "\n")),
    ],
)
def test_tables_that_state_their_unit(tmp_path, name, text):
    check(load_scans(write(tmp_path / name, text.encode())))


@pytest.mark.parametrize("scale", [-1.0, 0.25])
def test_c3d_as_floats_and_as_integers(tmp_path, scale):
    pytest.importorskip("c3d")
    data = c3d_bytes(scale)
    check(load_scans(write(tmp_path / "a.c3d", data)))
    with pytest.raises(InvRigError, match="truncated"):
        load_scans(write(tmp_path / "a.c3d", data[:-480]))


def test_c3d_without_its_library(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "c3d", None)
    with pytest.raises(InvRigError, match="pip install c3d"):
        load_scans(write(tmp_path / "a.c3d", b"\2P"))


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.csv", "1,2,3\n4,5,6\n", "no heading of marker tracks"),
        ("a.csv", "frame,jawOpen\n1,0.5\n", "no heading of marker tracks"),
        ("a.csv", wide().replace("Apex_z", "note"), "'Apex' needs a column for each"),
        ("a.csv", wide().replace("6.25", "six", 1), "line 2: .* is not a coordinate"),
        ("a.csv", wide().replace("\n12,", "\n11,"), "frame 11 is there 2 times"),
        ("a.csv", wide()[:-20], "truncated"),
        ("a.csv", long() + "11,Chin,1,2,3\n", "'Chin' is there twice in frame 11"),
        ("a.trc", trc().replace("\t4\t3\t", "\t40\t3\t"), "truncated"),
        ("a.trc", trc().replace("mm", "furlongs"), "'furlongs' is not known"),
        ("a.trc", trc().replace("Apex", ""), "more numbers than the 2 named markers"),
        ("a.trc", trc(delimiter=" ").replace("Brow L", "Brow"), "too few numbers"),
    ],
)
def test_bad_tracks_are_named(tmp_path, name, text, cause):
    with pytest.raises(InvRigError, match=f"{name}.*{cause}"):
        load_scans(write(tmp_path / name, text.encode()))


def test_units_override_the_file_but_only_stand_in_for_landmarks(tmp_path):
    stated, silent = write(tmp_path / "a.trc", trc().encode()), write(tmp_path / "a.csv", wide().encode())
    check(load_scans(stated, units="2.5"), 2.5)
    check(load_landmarks(stated, units="m"))
    check(load_landmarks(silent, units="m"), 100)
    assert (load_scans(stated).cm_per_unit, load_scans(stated).has_units) == (0.1, True)
    check(auto := load_scans(stated, units="auto"), 1)
    assert not auto.has_units


def test_a_rig_takes_a_number_for_its_unit(tmp_path):
    for name, points in (("neutral", POINTS), ("smile", POINTS + 1)):
        write(tmp_path / f"{name}.obj", obj_text(points).encode())
    np.testing.assert_allclose(load_rig(tmp_path, units=3).neutral, 3 * POINTS)
    for units in ("auto", 0, "-1", "nan", "ft", True):
        with pytest.raises(InvRigError, match="units: "):
            load_rig(tmp_path, units=units)


@pytest.mark.parametrize(
    "text",
    [
        "marker,vertex\nChin,1200\n7,0\n",
        "Chin,1200\n7,0",
        "My map\n\nVertex;Marker;Note\n1200;Chin;tip, lower\n;Loose;\n0,00;7;\n",
        "# from Maya\nname\tvtx\nChin\thead.vtx[1200]\n7\t0 # brow\n",
    ],
)
def test_marker_maps(tmp_path, text):
    assert load_marker_map(write(tmp_path / "map.csv", text.encode())) == {"Chin": 1200, "7": 0}


@pytest.mark.parametrize(
    ("rows", "cause"),
    [("a,1\na,2", "listed twice"), ("a,-1", "count from 0"), ("a,1.5", "whole number"), ("", "no rows")],
)
def test_bad_maps_are_named(tmp_path, rows, cause):
    with pytest.raises(InvRigError, match=f"map.csv.*{cause}"):
        load_marker_map(write(tmp_path / "map.csv", f"marker,vertex\n{rows}".encode()))

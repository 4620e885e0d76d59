"""One small take of markers, written as trackers write it."""

import io
import warnings

import numpy as np

NAMES = ("Chin", "Brow L", "Apex")
FRAMES = [11, 12, 13, 14]
MM = np.arange(36).reshape(4, 3, 3) * 12.5 - 106.25
MM[1, 0] = MM[3, 2] = np.nan


def cells(points, gap=""):
    return [gap if np.isnan(value) else f"{value:g}" for value in np.ravel(points)]


def table(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def spread(names):
    return [cell for name in names for cell in (name, "", "")]


def wide(spelling="{name}_{axis}", gap=""):
    heading = [spelling.format(name=name, axis=axis, AXIS=axis.upper()) for name in NAMES for axis in "xyz"]
    return table([["frame", *heading], *([frame, *cells(row, gap)] for frame, row in zip(FRAMES, MM))])


def long():
    rows = [[frame, name, *cells(point)] for frame, row in zip(FRAMES, MM) for name, point in zip(NAMES, row)]
    return table([["frame", "marker", "x", "y", "z"], *(row for row in rows if row[2])])


def vicon():
    forces = "Devices\n1000\n,,Plate - Force,,\nFrame,Sub Frame,Fx,Fy,Fz\n,,N,N,N\n11,0,1,2,3\n\n"
    header = [["Trajectories"], [100], ["", "", *spread(NAMES)], ["Frame", "Sub Frame", *"XYZ" * 3]]
    rows = [[frame, 0, *cells(row)] for frame, row in zip(FRAMES, MM)]
    return forces + table([*header, ["", "", *["mm"] * 9], *rows, [], ["Joints"], [100]])


def motive():
    header = [
        ["Format Version", 1.23, "Take Name", "a", "Length Units", "Meters", "Coordinate Space", "Global"],
        [],
        ["", "Type", *["Rigid Body"] * 7, *["Marker"] * 9],
        ["", "Name", *["Head"] * 7, *np.repeat(NAMES, 3)],
        ["", "ID", *[1] * 7, *np.repeat([2, 3, 4], 3)],
        ["", "", *["Rotation"] * 4, *["Position"] * 12],
        ["Frame", "Time (Seconds)", *"XYZW", *"XYZ" * 4],
    ]
    rows = [[frame, frame / 100, 0, 0, 0, 1, 5, 6, 7, *cells(row / 1000)] for frame, row in zip(FRAMES, MM)]
    return table(header + rows)


def trc(gap="", delimiter="\t"):
    header = [
        ["PathFileType", 4, "(X/Y/Z)", "take.trc"],
        ["DataRate", "CameraRate", "NumFrames", "NumMarkers", "Units"],
        [100, 100, 4, 3, "mm"],
        ["Frame#", "Time", *spread(NAMES)],
        ["", "", *(f"{axis}{number}" for number in (1, 2, 3) for axis in "XYZ")],
        [],
    ]
    return table(
        header + [[frame, frame / 100, *cells(row, gap)] for frame, row in zip(FRAMES, MM)], delimiter
    )


def c3d_bytes(scale=-1.0):
    """A gap has a negative residual, and numbers that mean nothing."""
    import c3d

    writer, file = c3d.Writer(point_rate=100, point_scale=scale, point_units="mm"), io.BytesIO()
    for row in MM:
        samples = np.c_[np.nan_to_num(row, nan=7), np.where(np.isnan(row[:, 0]), -1, 0), np.zeros(3)]
        writer.add_frames([(samples.astype("f4"), np.zeros((0, 0)))])
    writer.set_point_labels(NAMES)
    writer.set_start_frame(FRAMES[0])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        writer.write(file)
    return file.getvalue()

"""The captured marker takes, ready to solve."""

import numpy as np

from invrig_core.formats.marker_map import load_marker_map
from invrig_core.model.scans import ArrayScans
from tests.shared_data import data_path


def marker_take(name):
    """The tracks of "jaw" or "brows", and their map."""
    with np.load(data_path("captured/markers.npz")) as file:
        tracks = ArrayScans(file[name])
        tracks.names = tuple(file["names"].tolist())
    return tracks, load_marker_map(data_path("captured/marker_map.csv"))

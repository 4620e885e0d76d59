"""From a table's columns to a rig's weights."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from invrig_core import InvRigError
from invrig_core.model.weight_table import WeightTable, weights_for

PLAIN = {"controllers": ["jawOpen", "mouthLeft", "mouthRight"], "opposing": [(1, 2)]}
CONTROL = {"controllers": ["jawOpen", "ctl.translateX+", "ctl.translateX-"], "opposing": [(1, 2)]}


def read(columns, rig=PLAIN, **options):
    values = np.array(list(columns.values()), float).T
    matched = weights_for(WeightTable(np.arange(len(values)), list(columns), values), **rig, **options)
    return matched.weights.T, [warning.kind for warning in matched.warnings]


@pytest.mark.parametrize("jaw", [[5, 40, 100], [0, 0.5, 12], [0, 50, 103], [3, 3, 3]])
def test_a_table_of_0_to_100_is_read_as_such_and_says_so(jaw):
    weights, kinds = read({"jawOpen": jaw, "mouthLeft": [0, 0.5, 0]})
    assert_allclose(weights[:2], [np.clip(jaw, 0, 100) / 100, [0, 0.005, 0]])
    assert kinds == ["percent_table"] + ["clamped"] * (max(jaw) > 100)


@pytest.mark.parametrize("jaw", [[0.5, 1.2], [0.5, -0.2], [0.5] * 30 + [40], [0, 4000]])
def test_nothing_is_clamped_in_silence(jaw):
    weights, kinds = read({"jawOpen": jaw})
    assert_allclose(weights[0], np.clip(jaw, 0, 1))
    assert kinds == ["clamped"]


def test_columns_with_no_controller_are_listed_once_and_do_not_set_the_scale():
    table = WeightTable(
        np.arange(2), ["HeadYaw", "JawOpen", "HeadRoll"], np.array([[45, 0.2, 9], [-80, 1, 9]])
    )
    matched = weights_for(table, **PLAIN)
    assert (matched.weights[:, 0].tolist(), matched.given) == ([0.2, 1], [0])
    assert matched.warnings == ("the table: the rig has no controller for HeadYaw, HeadRoll",)
    with pytest.raises(InvRigError, match="none of its names, such as tongue"):
        read({"tongue": [1]})


@pytest.mark.parametrize(
    ("column", "values", "rig", "kinds"),
    [
        ("mouthLeft", [0.5, -0.25], PLAIN, ["signed_columns"]),
        ("mouthRight", [-0.5, 0.25], PLAIN, ["signed_columns"]),
        ("mouth_L", [50, -25], PLAIN, ["percent_table", "signed_columns"]),
        ("ctl.translateX", [0.5, -0.25], CONTROL, []),
        ("hero:CTL.tx", [0.5, -0.25], CONTROL, []),
        ("ctl.translateX", [50, -25], CONTROL, ["percent_table"]),
    ],
)
def test_a_signed_column_drives_both_halves(column, values, rig, kinds):
    weights, said = read({column: values}, rig)
    assert_allclose(weights[1:], [[0.5, 0], [0, 0.25]])
    assert said == kinds


def test_a_control_s_column_is_in_the_control_s_units():
    weights, kinds = read({"ctl.translateX": [5, -1]}, CONTROL, spans={1: (0, 10), 2: (0, -4)})
    assert_allclose(weights[1:], [[0.5, 0], [0, 0.25]])
    assert not kinds


def test_a_half_that_has_its_own_column_keeps_it():
    weights, kinds = read({"mouthLeft": [-0.5], "mouthRight": [0.1]})
    assert (weights[1:, 0].tolist(), kinds) == ([0, 0.1], ["clamped"])

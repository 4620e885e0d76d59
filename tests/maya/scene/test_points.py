"""A mesh's points are copied raw, and walked only where that proves wrong."""

import sys

import numpy as np
import pytest
from maya import cmds

from invrig_core import InvRigError
from invrig_maya.scene import meshes

from .. import toys


@pytest.fixture
def mesh(new_scene, monkeypatch):
    monkeypatch.setattr(meshes, "_raw_copy_works", None)
    return meshes.find_mesh(toys.face())


def assert_follows_the_weight(mesh):
    read = []
    for weight in (0, 0.5, 1):
        cmds.setAttr("shapes.a", weight)
        read.append(meshes.points_of(mesh))
    toys.assert_close(read, [toys.NEUTRAL + weight * toys.A for weight in (0, 0.5, 1)])
    assert all(points.dtype == float and points.flags.writeable for points in read)


def test_only_the_first_read_is_walked(standin, mesh):
    before = standin.scene.counts["points walked"]
    assert_follows_the_weight(mesh)
    assert standin.scene.counts["points walked"] - before == len(toys.NEUTRAL)


def test_a_maya_without_api_1(standin, mesh, monkeypatch):
    monkeypatch.setitem(sys.modules, "maya.OpenMaya", None)
    assert_follows_the_weight(mesh)


@pytest.mark.parametrize("is_null", [False, True])
def test_a_wrong_pointer_is_not_trusted(standin, mesh, monkeypatch, is_null):
    other = np.zeros(toys.NEUTRAL.shape, np.float32)
    monkeypatch.setattr(
        standin.openmaya.version1.MFnMesh, "getRawPoints", lambda _: 0 if is_null else other.ctypes.data
    )
    assert_follows_the_weight(mesh)


def test_an_empty_mesh_is_named_and_does_not_slow_the_next(standin, mesh):
    empty = meshes.find_mesh(toys.node("mesh", "emptyShape", parent=toys.node("transform", "empty")))
    with pytest.raises(InvRigError, match="emptyShape: the mesh is empty"):
        meshes.points_of(empty)
    test_only_the_first_read_is_walked(standin, mesh)

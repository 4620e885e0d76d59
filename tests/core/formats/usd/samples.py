"""UsdSkel stages as text, and USD's own playback of them."""

import numpy as np
import pytest

from tests.core.formats.samples import POINTS, write

BOUND = '(prepend apiSchemas = ["SkelBindingAPI"])'


def rows(array):
    return str([tuple(row) for row in np.asarray(array).tolist()])


def moved_by(x, y, z):
    return f"((1, 0, 0, 0), (0, 1, 0, 0), (0, 0, 1, 0), ({x}, {y}, {z}, 1))"


def blend_shape(name, offsets, inbetweens=(), indices=None):
    lines = [f"uniform vector3f[] offsets = {rows(offsets)}"]
    for index, (weight, between) in enumerate(dict(inbetweens).items()):
        lines.append(f"uniform point3f[] inbetweens:at{index} = {rows(between)} (weight = {weight})")
    if indices is not None:
        lines.append(f"uniform int[] pointIndices = {indices}")
    return "\n".join([f'def BlendShape "{name}" {{', *lines, "}\n"])


def mesh(shapes, name="face", more="", prefix=""):
    """`shapes` has for each name its offsets, or a tuple of the arguments of `blend_shape`."""
    prims = (blend_shape(key, *(each if isinstance(each, tuple) else [each])) for key, each in shapes.items())
    return f"""def Mesh "{name}" {BOUND} {{
        int[] faceVertexCounts = [4, 3]
        int[] faceVertexIndices = [0, 1, 2, 3, 0, 3, 4]
        point3f[] points = {rows(POINTS)}
        uniform token[] skel:blendShapes = {[prefix + key for key in shapes]}
        rel skel:blendShapeTargets = [{", ".join(f"<{key}>" for key in shapes)}]
        {more}
        {"".join(prims)}}}
    """


def under_skeleton(meshes, animation=""):
    """The one joint was bound 1 cm up, and rests 3 cm up."""
    return f"""def SkelRoot "root" {BOUND} {{
        rel skel:skeleton = </root/bones>
        def Skeleton "bones" {BOUND} {{
            uniform token[] joints = ["head"]
            uniform matrix4d[] bindTransforms = [{moved_by(0, 1, 0)}]
            uniform matrix4d[] restTransforms = [{moved_by(0, 3, 0)}]
            rel skel:animationSource = </root/bones/take>
            def SkelAnimation "take" {{
                {animation}
            }}
        }}
        {meshes}}}
    """


TURNED = 'float xformOp:rotateZ = 90\nuniform token[] xformOpOrder = ["xformOp:rotateZ"]'
SKINNED = f"""
    int[] primvars:skel:jointIndices = [0] (interpolation = "constant")
    float[] primvars:skel:jointWeights = [1] (interpolation = "constant")
    matrix4d primvars:skel:geomBindTransform = {moved_by(5, 0, 0)}
"""
NODDING = """
    uniform token[] joints = ["head"]
    float3[] translations.timeSamples = {1: [(0, 3, 0)], 2: [(0, 3, 4)]}
    quatf[] rotations = [(1, 0, 0, 0)]
    half3[] scales = [(1, 1, 1)]
"""


def stage_text(body, *metadata):
    return "\n".join(["#usda 1.0", "(", *metadata, ")", body])


def stage(path, body, *metadata):
    pytest.importorskip("pxr")
    return write(path, stage_text(body, *metadata))


def baked(path, times):
    """The points (times, vertices, 3) of all meshes in world space, from UsdSkel's own baking."""
    from pxr import Usd, UsdGeom, UsdSkel

    opened = Usd.Stage.Open(Usd.Stage.Open(str(path)).Flatten())
    assert UsdSkel.BakeSkinning(opened.Traverse())
    meshes = [UsdGeom.Mesh(prim) for prim in opened.Traverse() if prim.IsA(UsdGeom.Mesh)]

    def in_world(each, time):
        matrix = np.array(each.ComputeLocalToWorldTransform(time))
        return np.array(each.GetPointsAttr().Get(time)) @ matrix[:3, :3] + matrix[3, :3]

    return np.array([np.vstack([in_world(each, time) for each in meshes]) for time in times])

"""Commands that make deformers and constraints."""

import numpy as np

from ..attributes import Attribute, index_of
from ..graph import scene
from ..registry import command
from ..rigging import constraints, unmodelled, utilities  # noqa: F401, they define node types
from ..rigging.transforms import angles_of, moved, triple, turn
from .nodes import flat, shape_of


def _append(deformer, mesh):
    """The first deformer of a mesh gets a hidden copy of it as its input."""
    source = mesh.inputs.get("inMesh")
    if source:
        scene.disconnect(source, (mesh, "inMesh"))
    else:
        original = scene.create("mesh", f"{mesh.name}Orig", mesh.parent)
        original.data["geometry"] = mesh.data["geometry"]
        scene.set(original, "intermediateObject", True)
        source = (original, "worldMesh[0]")
    index = len(deformer.indices("input"))
    scene.connect(source, (deformer, f"input[{index}].inputGeometry"))
    scene.connect((deformer, f"outputGeometry[{index}]"), (mesh, "inMesh"))


def _deformed(node, path):
    """The mesh at the end of the chain of deformers that starts at an output."""
    for other, fed in node.outputs[path]:
        if other.is_a("mesh"):
            return other
        if fed.endswith("inputGeometry"):
            index = fed.partition(".")[0].removeprefix("input") if other.is_a("geometryFilter") else ""
            return _deformed(other, f"outputGeometry{index}")
    return None


@command
def blendShape(
    *names, name="blendShape1", query=False, edit=False, geometry=False, geometryIndices=False, target=None
):
    """Creating takes the targets, then the base. `target` is (base, index, target, weight)."""
    *targets, last = flat(names)
    if query:
        node = scene.node(last)
        meshes = {
            path: _deformed(node, path) for path in list(node.outputs) if path.startswith("outputGeometry")
        }
        assert geometry or geometryIndices
        return [
            mesh.unique_name if geometry else index_of(path) for path, mesh in meshes.items() if mesh
        ] or None
    node = scene.node(last) if edit else scene.create("blendShape", name)
    if not edit:
        _append(node, shape_of(last))
    elif geometry:
        _append(node, shape_of(geometry))
    for _, index, each, weight in (
        [target] if target else [(last, i, each, 1) for i, each in enumerate(targets)]
    ):
        item = f"inputTarget[0].inputTargetGroup[{index}].inputTargetItem[{round(5000 + 1000 * weight)}]"
        scene.connect((shape_of(each), "worldMesh[0]"), (node, f"{item}.inputGeomTarget"))
        if index not in node.indices("weight"):
            scene.set(node, f"weight[{index}]", 0.0)
            node.aliases[scene.node(each).name.rpartition(":")[2]] = f"weight[{index}]"
    return [node.name]


@command
def skinCluster(*names, toSelectedBones, name="skinCluster1"):
    """Joints, then the mesh. Every vertex starts on the first joint."""
    *joints, last = flat(names)
    node, mesh = scene.create("skinCluster", name), shape_of(last)
    for vertex in range(len(mesh.get("outMesh").points)):
        node.put(f"weightList[{vertex}].weights[0]", 1.0)
    node.put("geomMatrix", mesh.get("worldMatrix[0]"))
    for index, joint in enumerate(map(scene.node, joints)):
        node.put(f"bindPreMatrix[{index}]", np.linalg.inv(joint.get("worldMatrix[0]")))
        scene.connect((joint, "worldMatrix[0]"), (node, f"matrix[{index}]"))
    _append(node, mesh)
    return [node.name]


@command
def cluster(mesh, *, name="cluster1", relative=False):
    """Returns the deformer and its handle, whose pivot is in the middle of the mesh."""
    node, shape = scene.create("cluster", name), shape_of(mesh)
    handle = scene.create("transform", f"{node.name}Handle")
    scene.create("clusterHandle", f"{handle.name}Shape", handle)
    points = moved(shape.get("outMesh").points, shape.get("worldMatrix[0]"))
    for pivot in ("rotatePivot", "scalePivot"):
        _put_triple(handle, pivot, (points.min(axis=0) + points.max(axis=0)) / 2)
    node.put("geomMatrix[0]", shape.get("worldMatrix[0]"))
    node.put("relative", relative)
    scene.connect((handle, "worldMatrix[0]"), (node, "matrix"))
    _append(node, shape)
    return [node.name, handle.name]


@command
def ikHandle(name, *, query, jointList):
    """The joints that it turns: from its first one to the parent of its effector."""
    handle = scene.node(name)
    if not handle.source("startJoint") or not handle.source("endEffector"):
        return None
    chain = [handle.source("endEffector")[0].parent]
    while chain[0] is not handle.source("startJoint")[0]:
        chain.insert(0, chain[0].parent)
    return [joint.unique_name for joint in chain]


def _put_triple(node, path, values):
    for child, value in zip(node.child_paths(path), values):
        node.put(child, float(value))


def _pivot_in_world(node):
    return moved(triple(node, "rotatePivot"), node.get("worldMatrix[0]"))


def _constrain(kind, target, driven):
    """The connections that scene files show."""
    node = scene.create(kind, f"{driven.name}_{kind}1", driven)
    weight = Attribute(f"{target.name}W0", "w0", default=1.0, keyable=True, dynamic=True, limits={"Min": 0})
    node.table.update({weight.name: weight, "w0": weight})
    scene.connect((node, weight.name), (node, "target[0].targetWeight"))
    shared = {"rotatePivot": "RotatePivot", "rotatePivotTranslate": "RotateTranslate"}
    shared |= {"rotateOrder": "RotateOrder", "jointOrient": "JointOrient"}
    given = {
        "translate": "Translate",
        "rotate": "Rotate",
        "scale": "Scale",
        "parentMatrix[0]": "ParentMatrix",
    }
    for own, name in {**shared, **given}.items():
        turns = kind in ("orientConstraint", "parentConstraint")
        if target.resolve(own) and (turns or own not in ("rotate", "scale")):
            scene.connect((target, own), (node, f"target[0].target{name}"))
    for own, name in {**shared, "parentInverseMatrix[0]": "ParentInverseMatrix"}.items():
        if driven.resolve(own):
            scene.connect((driven, own), (node, f"constraint{name}"))
    return node


def _constraint_command(kind, *outputs):
    def make(target, driven, *, maintainOffset=False, aimVector=(1, 0, 0)):
        target, driven = scene.node(target), scene.node(driven)
        node = _constrain(kind, target, driven)
        if kind == "aimConstraint":
            scene.connect((driven, "translate"), (node, "constraintTranslate"))
            _put_triple(node, "aimVector", aimVector)
        if maintainOffset:
            _keep_offset(node, target, driven)
        for output in outputs:
            for axis in "XYZ":
                scene.connect((node, f"constraint{output.title()}{axis}"), (driven, output + axis))
        return [node.name]

    make.__name__ = kind
    command(make)


def _keep_offset(node, target, driven):
    if node.is_a("pointConstraint"):
        _put_triple(node, "offset", triple(driven, "translate") - triple(node, "constraintTranslate"))
        return
    order = driven.get("rotateOrder")
    turns = [turn(triple(*each), order) for each in ((driven, "rotate"), (node, "constraintRotate"))]
    offset = "target[0].targetOffsetRotate" if node.is_a("parentConstraint") else "offset"
    _put_triple(node, offset, angles_of(turns[0] @ turns[1].T, order))
    if node.is_a("parentConstraint"):
        apart = (_pivot_in_world(driven) - _pivot_in_world(target)) @ np.linalg.inv(
            target.get("worldMatrix[0]")[:3, :3]
        )
        _put_triple(node, "target[0].targetOffsetTranslate", apart)


_constraint_command("pointConstraint", "translate")
_constraint_command("orientConstraint", "rotate")
_constraint_command("aimConstraint", "rotate")
_constraint_command("parentConstraint", "translate", "rotate")

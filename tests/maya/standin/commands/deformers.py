"""Commands that make deformers."""

import numpy as np

from ..attributes import index_of
from ..graph import scene
from ..registry import command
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

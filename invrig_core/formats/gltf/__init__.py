"""glTF 2.0 and GLB, after Khronos's specification.

No library serves: trimesh drops morph targets, and pygltflib and gltflib parse only the JSON, decode no
accessor, and follow a buffer's path out of its folder. So this needs only NumPy, and also works in Maya.
"""

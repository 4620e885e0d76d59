"""glTF 2.0 and GLB, after Khronos's specification.

Python's libraries for it either leave accessors undecoded or drop morph targets, so this needs only NumPy.
"""

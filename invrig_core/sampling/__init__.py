"""Measure a rig that can only be posed and looked at, such as one in a Maya scene.

The blendshape weights, which are cheap to read, tell the `structure`, and the evaluated mesh the `shapes`.
A fixed number of reads goes into the largest `bends`. Random poses `verify` the model, and where it misses,
another goes into the largest `interactions`.
"""

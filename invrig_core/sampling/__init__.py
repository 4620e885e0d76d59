"""Measure a rig that can only be posed and looked at, such as one in a Maya scene.

The blendshape weights, which are cheap to read, tell the `structure`, and the evaluated mesh the `shapes`.
Random poses `verify` the model. Where it misses, a fixed number of reads goes into the largest `interactions`.
"""

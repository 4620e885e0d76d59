"""Measure a rig that can only be posed and looked at, such as one in a Maya scene.

The blendshape weights, which are cheap to read, tell the structure: `structure`. The evaluated mesh tells
the geometry: `sculpts`. Random poses then tell how well the two agree, and what was missed: `verify`.
"""

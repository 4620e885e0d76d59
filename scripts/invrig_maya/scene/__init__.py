"""The one layer that calls Maya: nodes, channels, meshes, time and keys. It knows nothing of solving."""

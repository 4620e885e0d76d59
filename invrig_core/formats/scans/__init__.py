"""Takes, from a sequence of meshes or a cache."""

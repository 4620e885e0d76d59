"""Rigs, from a file or a folder of meshes."""

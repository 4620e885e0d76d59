"""A first try with no data: the demo scene, and the self-check that solves it."""

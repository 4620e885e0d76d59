"""USD stages and their UsdSkel deformers, through the `usd` extra."""

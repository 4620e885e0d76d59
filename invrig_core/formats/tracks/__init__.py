"""Named markers, tracked through a take."""

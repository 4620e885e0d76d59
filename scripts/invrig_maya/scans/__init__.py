"""From scans in the scene or on disk to a Shot, which solves without Maya."""

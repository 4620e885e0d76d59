"""The weights that capture apps write: Live Link Face and Audio2Face, which count time and not frames."""

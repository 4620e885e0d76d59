"""What a solve takes and gives: the rig, its shapes and φ; the scans; the solution. It imports no solver."""

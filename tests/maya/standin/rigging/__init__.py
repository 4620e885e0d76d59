"""The node types that rigs are made of: transforms, constraints, deformers and utility nodes."""

"""From solved weights and head poses to keys."""

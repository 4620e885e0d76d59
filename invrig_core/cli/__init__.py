"""The `invrig` command."""

"""The panel's tabs, one a file, and the list of controls."""

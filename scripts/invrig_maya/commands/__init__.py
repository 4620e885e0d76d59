"""The `invRig` command and the mayapy entry point, which share their options."""

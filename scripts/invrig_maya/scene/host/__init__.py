"""Maya as an application: its plug-ins, commands, undo queue, files, events and interface."""

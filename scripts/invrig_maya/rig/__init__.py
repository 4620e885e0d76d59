"""The face's rig: finding its controls, measuring it as the core's model, and posing it."""

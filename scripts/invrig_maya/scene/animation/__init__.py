"""The scene over time: reading it at other frames, and its curves, layers and tracked locators."""

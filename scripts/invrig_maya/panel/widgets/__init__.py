"""The Qt widgets. They show a Session and pass on what the artist does, and decide nothing."""

"""What the artist fills in: its values, how they are picked, checked and stored, and their Shot."""

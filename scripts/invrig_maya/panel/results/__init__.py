"""Solves as the artist sees them: the result, the live preview and the heat map."""

"""Which channels are the face's controls, and how far each goes: first by the graph, then by trying them."""

"""A table that describes the vertices: read, joined by label, and turned into colours."""

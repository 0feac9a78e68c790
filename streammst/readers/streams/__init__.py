"""Input bytes: decompressed, decoded and cut into chunks."""

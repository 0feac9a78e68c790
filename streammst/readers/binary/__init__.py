"""One file a binary format."""

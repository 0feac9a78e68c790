"""Tables of any cells, such as metadata. Every cell becomes text, and no column is given a meaning."""

"""Exact forests of matrices and points, in memory that grows with the items and never with their pairs."""

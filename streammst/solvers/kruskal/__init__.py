"""The exact methods that only scan: Filter-Kruskal, and the sweep for when its array does not fit."""

"""Formats that list vertices and edges apart: Pajek, GML and GraphML."""

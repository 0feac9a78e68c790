"""Formats that list vertices and edges apart: Pajek, GML, GraphML, GEXF, DOT and UCINET's DL."""

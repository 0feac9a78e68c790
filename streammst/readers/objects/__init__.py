"""Graphs that are Python objects."""

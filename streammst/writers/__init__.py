"""Blocks of columns to files."""

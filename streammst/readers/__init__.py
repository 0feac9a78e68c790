"""Inputs to edge blocks. `detect` picks the reader, and docs/formats.md is the reference."""

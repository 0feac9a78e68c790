"""Inputs and outputs that are URLs. Only `url.py` is imported until one is met."""

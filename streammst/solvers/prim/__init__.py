"""Prim's algorithm, with a Bloom filter or exact bits, on a store or on a callback."""

"""Checks a forest against a matrix or points, by a method that shares only the metric with the solvers."""

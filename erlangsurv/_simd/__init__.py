"""Explicit vectors for the kernels' hot loops."""

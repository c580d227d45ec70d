"""Compile and cache code with numba."""

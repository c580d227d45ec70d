"""Samplers, the one search loop, and the solvers that run on it."""

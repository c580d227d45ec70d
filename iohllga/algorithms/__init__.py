"""The solvers: a file for each, and the one search that all of them run."""

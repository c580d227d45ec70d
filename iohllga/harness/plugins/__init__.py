"""Load and run the user's own solvers and problems."""

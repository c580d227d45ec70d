"""Read graphs, formulas and lists of weights from the files that people have."""

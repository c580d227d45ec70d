"""Read graphs and lists of weights from the files that people have."""

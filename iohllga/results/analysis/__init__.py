"""Compute every number that tables, plots and the report show."""

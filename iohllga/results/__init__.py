"""Finished runs, and the tables, statistics, plots and IOH data made from them."""

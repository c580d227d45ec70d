"""Finished runs, and the tables and archives made from them."""

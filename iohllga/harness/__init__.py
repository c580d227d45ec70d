"""Experiments: reading, planning, running and storing them."""

"""Keep finished runs in `results.sqlite`."""

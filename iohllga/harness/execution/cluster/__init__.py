"""Do runs on a Dask cluster, whose workers may come and go."""
